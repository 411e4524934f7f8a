"""Assertions that the tests of an attack really tell the two sides apart."""

from twintrace.algebra.rewriting import evaluate
from twintrace.model.terms import handle, subterms


def passes(theory, test, messages):
    values = {handle(number): message for number, message in enumerate(messages, 1)}
    result = evaluate(theory, test.recipe, values)
    return result is not None and result is evaluate(theory, test.other or test.recipe, values)


def assert_tells_apart(theory, test, left, right):
    parts = list(subterms(test.recipe, test.other or test.recipe))
    assert not any(part.symbol.private or part.symbol.number < 0 for part in parts)
    assert (passes(theory, test, left), passes(theory, test, right)) == (test.side == "left", test.side == "right")


def frame_in(trace, events):
    return [event.message for action, event in zip(trace, events, strict=False) if action.kind != "in"]


def assert_explained(found, attack):
    """Each rival's test tells its frame from that of the attacking run."""
    assert attack.rivals
    assert len(attack.events) == len(attack.trace)
    for rival in attack.rivals:
        if rival.test:
            frames = frame_in(attack.trace, attack.events[: len(rival.events)]), frame_in(attack.trace, rival.events)
            assert_tells_apart(found.theory, rival.test, *(frames if attack.side == "left" else frames[::-1]))
        else:
            assert len(rival.events) < len(attack.trace)
