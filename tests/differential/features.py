"""What the reference's attack on a model makes use of. These measure the generator: nothing here decides anything."""

from twintrace.model.processes import Input, Let, New, Output, children
from twintrace.model.terms import Kind, subterms

FEATURES = (
    "several inputs",
    "a message passed between channels",
    "... against the order of the channels",
    "a message passed to an input that is not tested at once",
    "a rule applied by the attacker",
    "a chosen key",
    "an else branch",
    "equal inputs",
    "a leaked channel",
)


def features(model, attack):
    """The members of `FEATURES` that describe the attack."""
    outputs = [action for action in attack.trace if action.kind != "in"]
    inputs = [(action, event) for action, event in zip(attack.trace, attack.events, strict=True) if action.kind == "in"]
    recipes = [action.recipe for action, _ in inputs]
    tests = [term for rival in attack.rivals if rival.test for term in (rival.test.recipe, rival.test.other) if term]
    channels = [action.channel for action in attack.trace]
    applied = [term for term in subterms(*recipes, *tests, *channels) if term.symbol in model.theory.rules]
    passed = [
        (str(outputs[handle.symbol.number - 1].channel), str(action.channel), event.origin)
        for action, event in inputs
        for handle in _of_kind(Kind.HANDLE, action.recipe)
    ]
    chosen = [name for recipe in recipes for name in _of_kind(Kind.INVENTED, recipe)]
    process = model.queries[0].process(attack.side)
    found = (
        len(inputs) > 1,
        any(source != target for source, target, _ in passed),
        any(source > target for source, target, _ in passed),
        any(origin in _untested_inputs(process) for _, _, origin in passed),
        bool(applied),
        bool(set(_of_kind(Kind.INVENTED, *applied)) & set(chosen)),
        bool({event.origin for event in attack.events} & _else_actions(process)),
        len(set(chosen)) < len(chosen) or len(set(recipes)) < len(recipes),
        bool(_of_kind(Kind.HANDLE, *channels)),
    )
    return [feature for feature, present in zip(FEATURES, found, strict=True) if present]


def _of_kind(kind, *terms):
    return [term for term in subterms(*terms) if term.symbol.kind == kind]


def _below(process):
    yield process
    for child in children(process):
        yield from _below(child)


def _else_actions(process):
    branches = [part.otherwise for part in _below(process) if isinstance(part, Let)]
    return {part.origin for branch in branches for part in _below(branch) if isinstance(part, Input | Output)}


def _untested_inputs(process):
    def answers_at_once(then):
        return answers_at_once(then.then) if isinstance(then, New | Input) else isinstance(then, Output)

    return {part.origin for part in _below(process) if isinstance(part, Input) and answers_at_once(part.then)}
