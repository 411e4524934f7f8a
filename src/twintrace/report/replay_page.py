"""Formats a replayed trace as one self-contained web page."""

from twintrace.report import replays
from twintrace.report.page import Chart, render
from twintrace.report.replays import Replayed
from twintrace.report.verdicts import plain_trace


def render_replay_page(replayed: Replayed) -> str:
    """The web page for `replayed`. If it has no `explanation`, the page shows only the verdict and the trace."""
    replay, chart = replayed.replay, None
    if replayed.explanation:
        chart = Chart(replayed.model, *replays.laid_out(replayed, replayed.explanation))
    return render(
        "replay.html",
        summary=f"replay: {replay.verdict}",
        replayed=replayed,
        chart=chart,
        verdict=replays.verdict_line(replayed),
        facts=replays.fact_lines(replay) if chart else [],
        blocks=replays.block_lines(replay) if chart and not replayed.query.claim else [],
        bare_trace=[] if chart else plain_trace(replay.trace),
    )
