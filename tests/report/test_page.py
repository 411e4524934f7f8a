"""The HTML report, in Chromium."""

import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from tests.support.attacks import BADGE, BADGE_ATTACK, COUNTER, KEYS, KEYS_ATTACK, answer, doubling
from twintrace import InputError
from twintrace.model.queries import SIDES
from twintrace.report.answers import Findings
from twintrace.report.page import render_page

MARKUP = "\"'><img src=x><script>document.title = 'run'</script>{{ 7 * 7 }}"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "these tests need chromium, which `make test` installs"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Open some findings. The page must ask for nothing but itself, and log no complaint."""
    page = browser.new_page(viewport={"width": 1400, "height": 800})
    path = tmp_path / "report.html"
    events = []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))

    def opened(*answers, errors=()):
        path.write_text(render_page(Findings(list(answers), list(errors))), encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert events == [path.as_uri()]


def box(page, selector):
    found = page.locator(selector).first.bounding_box()
    return found["x"], found["x"] + found["width"]


def test_every_verdict_is_listed_and_links_to_its_attack(show):
    found = answer(BADGE, BADGE_ATTACK)
    holds = replace(found, result=replace(found.result, verdict="holds", attack=None, warnings=("Door never ends",)))
    unknown = replace(found, result=replace(found.result, verdict="unknown", attack=None, reason="timeout"))
    page = show(holds, unknown, found, errors=[InputError("no such name", "bad.dps", 1, 1, excerpt="typo")])
    assert page.locator(".badge").all_inner_texts() == ["holds", "unknown", "attack"]
    for text in ["Door never ends", "the time ran out", "bad.dps:1:1: error: no such name"]:
        assert page.get_by_text(text).is_visible()
    page.locator(".verdicts a").click()
    assert page.locator(":target .step").count() == 3


def test_the_chart_shows_both_sides_beside_the_source(show):
    page = show(answer(BADGE, BADGE_ATTACK))
    assert page.locator(".heads .on-left .role").all_inner_texts() == ["Badge", "Door"]
    assert page.locator(".step.deciding .number").all_inner_texts() == ["3"]
    assert "senc((n,n),k[1])" in page.inner_text(".step.deciding .on-left")
    assert "line 6 failed" in page.inner_text(".step.deciding .on-right")
    assert "compares ~w2 with denied" in page.inner_text(".conclusion")
    assert box(page, ".chart")[1] <= box(page, ".source")[0]


def test_an_arrow_joins_its_role_to_the_attacker(show):
    page = show(answer(BADGE, BADGE_ATTACK))
    attacker = box(page, ".deciding .act")
    left, right = (box(page, f".on-{side} .head:has-text('Door') .lifeline:last-of-type")[0] for side in SIDES)
    assert box(page, ".deciding .on-left .arrow") == pytest.approx((left, attacker[0]), abs=2)
    assert box(page, ".deciding .on-right .arrow") == pytest.approx((attacker[1], right), abs=2)


def test_pointing_at_a_step_finds_its_line(show):
    page = show(answer(BADGE.replace("let Badge", "\n" * 300 + "let Badge"), BADGE_ATTACK))
    assert page.locator(".line.current").count() == 2
    page.locator(".step").first.hover()
    assert "let Badge(k)" in page.inner_text(".line.current")
    line, pane = page.locator(".line.current").bounding_box(), page.locator(".source").bounding_box()
    assert pane["y"] <= line["y"] <= pane["y"] + pane["height"]


def test_the_users_text_stays_text(show):
    found = answer(f"{BADGE}// {MARKUP}", BADGE_ATTACK, file=MARKUP + "\udcff", notes=(MARKUP,), procedure=MARKUP)
    page = show(found, errors=[InputError(MARKUP, MARKUP, 1, 1, MARKUP, MARKUP)])
    assert page.locator("img").count() == 0
    assert page.locator("script").count() == 1
    for selector in [".verdicts", ".errors", ".source", "#attack-1 h2"]:
        assert MARKUP in page.inner_text(selector)


def test_large_terms_are_explained_and_fit_a_narrow_window(show):
    text = f"free c. free k [private]. fun h/2.\nquery trace_equiv({doubling('k', 60)} out(c, x60), 0)."
    page = show(answer(text + "\n// more" * 20_000, ["out c"]))
    page.set_viewport_size({"width": 420, "height": 800})
    assert page.locator(".step abbr").first.get_attribute("title") == "h(x58,x58)"
    assert page.locator(".line").count() < 50
    assert page.evaluate("document.documentElement.scrollWidth") <= 420


def test_each_thread_has_a_lifeline_and_a_talk_joins_two(show):
    page = show(answer(COUNTER, ["out c", "out c"]))
    assert page.locator(".heads .on-left .role").all_inner_texts() == ["Store", "Tag 1", "Tag 2"]
    assert "Tag 1 and Tag 2 hold cell[1]" in page.inner_text(".secrets")
    first, second = (box(page, f".on-left .head:has-text('Tag {n}') .lifeline:last-of-type")[0] for n in (1, 2))
    talk = box(page, ".unseen .on-left:has-text('Tag 1 (line 2) sends') .talk")
    assert talk == pytest.approx((first, second), abs=2)


@pytest.mark.parametrize("width", [390, 1300])
def test_both_sides_and_every_label_are_in_view(show, width):
    page = show(answer(COUNTER.replace("Tag", "AnElectronicPassport"), ["out c", "out c"], file="long/" * 30))
    page.set_viewport_size({"width": width, "height": 800})
    outside = """all => all.filter(each => {
        const {left, right} = each.getBoundingClientRect();
        return left < 0 || right > innerWidth || each.scrollWidth > each.clientWidth + 1;
    }).map(each => each.innerText)"""
    assert page.locator(".role, .label, .act, .verdicts td").evaluate_all(outside) == []
    assert box(page, ".deciding .on-left")[1] <= box(page, ".deciding .on-right")[0]
    start, end = box(page, ".verdicts td:last-child")
    assert end - start > 300


def test_a_phase_crosses_the_chart_and_rows_are_unseen(show):
    page = show(answer(KEYS, KEYS_ATTACK))
    assert page.locator(".phase").inner_text().split() == ["3", "phase", "1", "begins"]
    assert page.locator(".phase").bounding_box()["width"] == page.locator(".chart").bounding_box()["width"]
    assert page.locator(".step .number").all_inner_texts() == ["1", "2", "4"]
    assert "gets from keys" in page.locator(".unseen").last.inner_text()
