// Pointing at a step marks its lines in the source, and scrolls the source to them. The page is whole without this.
for (const view of document.querySelectorAll(".attack-view")) {
  const source = view.querySelector(".source");
  const show = (step, nearest) => {
    for (const line of source.querySelectorAll(".current")) line.classList.remove("current");
    const lineOf = (half) => source.querySelector(`[data-number="${half.dataset.line}"]`);
    const lines = [...step.querySelectorAll("[data-line]")].map(lineOf);
    for (const line of lines) line.classList.add("current");
    const line = nearest ? lineOf(nearest) : lines[0];
    if (!line) return;
    const top = line.offsetTop - source.scrollTop;
    if (top < 0 || top + line.offsetHeight > source.clientHeight) {
      source.scrollTop = line.offsetTop - source.clientHeight / 2;
    }
  };
  for (const step of view.querySelectorAll(".step, .unseen")) {
    step.addEventListener("mouseover", (event) => show(step, event.target.closest("[data-line]")));
    step.addEventListener("focus", () => show(step));
  }
  const deciding = view.querySelector(".step.deciding");
  if (deciding) show(deciding);
}
