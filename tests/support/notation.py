"""Writing problems, frames and traces as text."""

from twintrace.concrete.semantics.machine import Machine
from twintrace.model.queries import Problem
from twintrace.model.traces import Action, phase_action
from twintrace.syntax.reader import parse, parse_recipe


def problem_of(text, number=1):
    model = parse(text)
    return Problem(model.theory, model.queries[number - 1], model.semantics or "private")


def trace_of(problem, text):
    """`out c; phase 1; in c h(~w1)`: each action is its kind, its channel and its recipe, with no space in a term."""
    return tuple(_action(problem, *action.split()) for action in text.split(";") if action.strip())


def _action(problem, kind, *terms):
    if kind == "phase":
        return phase_action(int(terms[0]))
    return Action(kind, *[parse_recipe(term, problem.theory) for term in terms])


def text_of(trace):
    return "; ".join(f"{each.kind} {each.phase or each.channel} {each.recipe or ''}".strip() for each in trace)


def runs_of(problem, side, trace):
    machine = Machine(problem)
    runs = machine.start(side)
    for action in trace:
        runs = machine.step(runs, action)
    return runs


def frames_of(declarations, *frames):
    """The theory, and the messages of each frame. A frame is a list of terms; `declarations` must declare `c`."""
    processes = ["".join(f"out(c,{term}); " for term in frame) + "0" for frame in frames]
    model = parse(declarations + "".join(f"query trace_equiv({process},0)." for process in processes))
    found = []
    for query, frame in zip(model.queries, frames, strict=True):
        problem = Problem(model.theory, query, "private")
        (run,) = runs_of(problem, "left", trace_of(problem, "out c;" * len(frame)))
        found.append(run.frame.messages)
    return model.theory, *found
