"""Small changes to a process: typical mistakes, and rewritings that keep its meaning or nearly do."""

from tests.support.generated.drafts import A, B
from tests.support.generated.layouts import CHANNELS
from tests.support.generated.trees import (
    NIL,
    TUPLE,
    Node,
    binders,
    check,
    diff,
    let,
    node,
    pack,
    parallel,
    places,
    replace_at,
    side,
    walk,
)


def twist(draft, pair, both=False):
    """Change `pair` in one place: on the right only, or on both sides."""
    sorts = ("process",) if draft.chance(0.3) else ("term", "channel") if draft.general else ("term",)
    variants_of = _extra_variants if draft.extras.changes and draft.chance(0.5) else _variants
    sorts = ("process",) if variants_of is _extra_variants else sorts
    options = [
        (at, variants)
        for at in places(pair)
        if at.sort in sorts and at.node.head != "diff" and (variants := variants_of(draft, at))
    ]
    if not options:
        return pair
    # A difference that comes after inputs takes more to find.
    ((at, variants),) = draft.rng.choices(options, [1 + 2 * len(at.scope) for at, _ in options])
    variant = draft.pick(*variants)
    return replace_at(pair, at.path, variant if both else diff(side(at.node, 0), side(variant, 1)))


def add_idle_branch(draft, pair):
    """Put a process that does nothing in place of a `0`, more often in an else, on one side or on both."""
    ends = [at.path for at in places(pair) if at.sort == "process" and at.node == NIL]
    if not ends:
        return pair
    (path,) = draft.rng.choices(ends, [4 if path[-1:] == (3,) else 1 for path in ends])
    idle = _idle(draft)
    return replace_at(pair, path, draft.pick(idle, idle, diff(NIL, idle)))


def _idle(draft):
    options = [parallel(NIL, NIL), node("new", draft.variable("n"), NIL), check(A, B, NIL, NIL)]
    if draft.general:
        either, speaker = node("+", NIL, NIL), node("out", CHANNELS[0], A, NIL)
        options += [either, either, node("!^2", either), check(A, B, parallel(speaker, speaker), either)]
    return draft.pick(*options)


def _variants(draft, at):
    if at.sort == "process":
        found = [*_slips(at.node), *_laws(draft, at.node), *(_general_laws(at.node) if draft.general else ())]
    elif at.node.parts:
        found = [Node(at.node.head, at.node.parts[::-1]), at.node.parts[0], draft.secret()]
    else:
        used = [*draft.secrets[:3], *at.scope]
        found = [draft.pick(A, B), draft.pick(A, *used), draft.pick(B, *used), draft.secret(), node("h", at.node)]
    return [variant for variant in found if variant != at.node]


def _extra_variants(draft, at):
    return [variant for change in draft.extras.changes for variant in change(draft, at.node) if variant != at.node]


def _slips(process):
    match process:
        case Node("if", (one, other, then, otherwise)):
            yield then
            yield check(one, other, otherwise, then)
            yield check(one, other, then, NIL)
        case Node("let", (pattern, value, then, otherwise)) if otherwise != NIL:
            yield let(pattern, value, then, NIL)
        case Node("out", (channel, one, Node("out", (same, other, then)))):
            yield node("out", channel, other, node("out", same, one, then))
        case Node("out", (_, _, then)) if then == NIL:
            yield NIL


def _laws(draft, process):
    x = draft.variable()
    match process:
        case Node("if", (one, other, then, otherwise)):
            lock = draft.lock()
            yield check(lock.seal(other, A), lock.seal(one, A), then, otherwise)
            yield let(x, one, check(node("h", other), node("h", x), then, otherwise), otherwise)
            yield check(one, other, check(other, one, then, NIL), check(one, other, NIL, otherwise))
        case Node("let", (pattern, value, then, otherwise)) if pattern.head == TUPLE:
            yield let(pack(x, node("=", A)), pack(value, A), let(pattern, x, then, otherwise), otherwise)
        case Node("in", (channel, variable, then)) if then.head == "out":
            lock = draft.lock()
            yield node("in", channel, variable, check(variable, draft.disguise(A), then, then))
            yield node("in", channel, variable, let(x, lock.open(variable, A), then, then))
            yield node("in", channel, variable, check(variable, node("h", variable), NIL, then))
        case Node("out", (channel, message, then)):
            lock, key = draft.lock(), draft.secret()
            yield node("out", channel, lock.open(lock.seal(message, key), key), then)


def _general_laws(process):
    match process:
        case Node("out", (channel, message, then)) if then != NIL:
            yield parallel(node("out", channel, message, NIL), then)
        case Node("in" | "out", (channel, term, Node("+", branches))):
            yield node("+", *(node(process.head, channel, term, branch) for branch in branches))
        case Node("if" | "let", (pattern, _, then, otherwise)) if not set(binders(pattern)) & set(walk(then)):
            yield node("+", then, otherwise)
        case Node("+", branches):
            yield branches[0]
            yield parallel(*branches)
        case Node("!^2", (body,)):
            yield body
            yield parallel(body, body)
        case Node("|", (first, second)):
            yield node("+", first, second)
    if process.head == "in":
        yield node("+", process, NIL)
