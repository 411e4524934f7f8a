"""Formats an honest run as lines for a terminal, as JSON data, and as a web page."""

import re
from dataclasses import replace
from importlib.resources import files
from itertools import islice
from typing import assert_never

from twintrace.model.explanations import Explanation
from twintrace.model.queries import SIDES, Model
from twintrace.model.simulations import Simulation, Stop
from twintrace.report.lines import Line, Styled, counted, faint, indented, printable
from twintrace.report.records import FORMAT, Record, run_record, xor_record
from twintrace.report.steps import Branch, Layout
from twintrace.report.text import abbreviation_lines, branch_lines, heading, run_lines
from twintrace.report.verdicts import label, question
from twintrace.syntax.excerpts import Excerpts
from twintrace.syntax.notation import Notation
from twintrace.version import VERSION


def simulation_lines(model: Model, simulation: Simulation) -> list[Line]:
    layout = _layout(model, simulation)
    stops = [line for lines in _stop_lines(model, simulation, layout) for line in ([], *lines)]
    lines = [*_summary(model, simulation), *run_lines(layout), *stops, *abbreviation_lines(layout)]
    return [heading(model.file, model.query(simulation.query)), *indented(lines)]


def simulation_record(model: Model, simulation: Simulation) -> Record:
    run, messages = simulation.explained, [stop.message for stop in simulation.stops if stop.message]
    notation = Notation([[*[step.message for step in run.actions], *run.hidden_terms(), *messages]], model.theory)
    return {
        "format": FORMAT,
        "file": simulation.file,
        "query": simulation.query,
        "side": simulation.side,
        "copies": simulation.copies,
        **xor_record(model),
        "cut_short": simulation.cut_short,
        **run_record(simulation.trace, simulation.events, simulation.silent, notation),
        "stops": [_stop_record(stop, notation) for stop in simulation.stops],
        "abbreviations": {name: notation.body(term) for name, term in notation.definitions().items()},
    }


def simulation_page(model: Model, simulation: Simulation) -> str:
    import jinja2

    layout, templates = _layout(model, simulation), files(__package__) / "templates"
    page, style = ((templates / name).read_text("utf-8") for name in ("simulation.html", "page.css"))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = printable
    return environment.from_string(page).render(
        simulation=simulation,
        question=question(model.query(simulation.query)),
        summary=_summary(model, simulation),
        stops=zip(simulation.stops, _stop_lines(model, simulation, layout), strict=True),
        layout=layout,
        source=[line.expandtabs(4) for line in model.source.rstrip("\n").split("\n")],
        used={event.origin.line for event in simulation.events},
        failed={test.origin.line for stop in simulation.stops for test in stop.tests},
        version=VERSION,
        style=style,
    )


def _layout(model: Model, simulation: Simulation) -> Layout:
    """The layout of the simulated run.

    A `Layout` has two sides, and shows only once what reads the same on both. So the one run is given as both sides.
    """
    query = model.query(simulation.query)
    process = query.process(simulation.side)
    explanation = Explanation(simulation.trace, dict.fromkeys(SIDES, simulation.explained))
    return Layout(model, replace(query, left=process, right=process), explanation)


def _summary(model: Model, simulation: Simulation) -> list[Line]:
    side, stops = simulation.side, len(simulation.stops)
    if simulation.cut_short:
        outcome = Styled("the run is too long to follow to its end", "unknown")
    elif stops:
        outcome = Styled(f"{counted(stops, 'thread stays', 'threads stay')} behind", "warning")
    else:
        outcome = Styled("every thread finishes", "holds")
    bound = f", {counted(simulation.copies, 'copy', 'copies')} for each !" if simulation.copies else ""
    process = label(model.query(simulation.query), side)
    subject = process if model.query(simulation.query).claim else f"the {side} side, {process}"
    return [[outcome], [faint(f"an honest run of {subject}{bound}")]]


def _stop_lines(model: Model, simulation: Simulation, layout: Layout) -> list[list[Line]]:
    """For each thread that does not finish, a sentence that says why, and the tests that the sentence refers to."""
    branches, excerpts = iter(layout.last_tests().get("left", [])), Excerpts(model)
    stops = [_stop(stop, list(islice(branches, stop.shown_tests)), excerpts) for stop in simulation.stops]
    for stop, lines in zip(simulation.stops, stops, strict=True):
        if stop.near_miss:
            values = next(branches).values
            is_shown = any(test.values == stop.difference for test in stop.tests)
            lines += [] if is_shown else indented([["the difference: ", *values]], 4)
    return stops


def _stop(stop: Stop, branches: list[Branch], excerpts: Excerpts) -> list[Line]:
    thread, line = Styled(stop.thread, "strong"), stop.origin.line
    # A barrier and a passive attacker are lowered to other inputs and outputs, so the text decides the wording.
    source = excerpts.cited(stop.origin)
    match stop.reason:
        case "no message" if re.match(r"sync\s", source):
            return [[f"No thread reaches the barrier at line {line}: {source}"]]
        case "no receiver" if re.match(r"sync\s", source):
            return [[thread, f" waits at line {line}: {source}"]]
        case "no receiver" if re.match(r"in\s*\(", source):
            return [[thread, f" has nothing to receive at line {line}: {source}"]]
        case "no message":
            return [[thread, f" has nothing to receive at line {line}: {source}"]]
        case "no receiver":
            return [[thread, f" finds no receiver at line {line}: {source}"]]
        case "test" if stop.sender:
            closest = Styled("A near miss", "warning") if stop.near_miss else "The closest"
            sender = f" comes from {stop.sender.thread} (line {stop.sender.origin.line}):"
            return [[thread, f" accepts nothing at line {line}. ", closest, sender], *indented(branch_lines(branches))]
        case "test":
            return [[thread, " fails a test:"], *indented(branch_lines(branches))]
        case _:
            assert_never(stop.reason)


def _stop_record(stop: Stop, notation: Notation) -> Record:
    sender = stop.sender
    return {
        "thread": stop.thread,
        "role": stop.origin.role,
        "line": stop.origin.line,
        "reason": stop.reason,
        "near_miss": stop.near_miss,
        "difference": [notation.body(value) for value in stop.difference],
        "message": stop.message and notation.short(stop.message),
        "sender": sender and {"thread": sender.thread, "role": sender.origin.role, "line": sender.origin.line},
        "tests": [
            {
                "line": test.origin.line,
                "source": test.source,
                "cause": test.cause,
                "values": [notation.body(value) for value in test.values],
            }
            for test in stop.tests
        ],
    }
