"""Syntactic checks of what the outputs of a process can look like."""

from twintrace.analysis.determinacy import is_public_constant
from twintrace.model.processes import New, Output, Phase, Process, bound_by, children, nodes, used_by
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Theory


def never_imitates(theory: Theory, process: Process, message: Term) -> bool:
    """Whether the attacker can tell `message` from everything that `process` sends, in any frame. False if unsure.

    The attacker can split a tuple. If a part has no private symbol, the attacker can also build that part itself and
    compare. So a message that looks the same must have the same tuples and the same public parts. For example,
    `out(c,(x,b))` never imitates `(k,a)` if a and b are different public names.
    """
    unknown = _unknowns(process)
    public: set[Term] = set()
    for part in subterms(message):
        if not part.symbol.private and public.issuperset(part.arguments):
            public.add(part)

    def may_imitate(written: Term) -> bool:
        pairs, met = [(written, message)], set()
        while pairs:
            term, shown = pair = pairs.pop()
            symbol = term.symbol
            is_seen = shown in public or shown.symbol.kind is Kind.TUPLE
            if is_seen and not _is_open(theory, term, unknown) and pair not in met:
                met.add(pair)
                if symbol != shown.symbol:
                    return False
                if symbol not in theory.commutations:
                    pairs += zip(term.arguments, shown.arguments, strict=True)
        return True

    return not any(map(may_imitate, {node.message for node in nodes(process) if isinstance(node, Output)}))


def sends_only_fresh_names(theory: Theory, process: Process, channel: Term, phase: int) -> bool:
    """Whether each output of `process` on the public name `channel`, in `phase`, is `new n; out(channel, n); P`.

    P must not use n. An output whose channel is computed or received may be on `channel` too.
    """
    if not is_public_constant(theory, channel):
        return False
    unknown = _unknowns(process)
    states: list[tuple[Process, int, Term | None]] = [(process, 0, None)]  # Each has its phase, and a name just made.
    seen = set(states)
    for node, current, made in states:  # The loop appends the children to this list.
        if isinstance(node, Output) and current == phase:
            may_be_on_it = node.channel is channel or _is_open(theory, node.channel, unknown)
            if may_be_on_it and (node.message is not made or _uses(node.then, node.message)):
                return False
        below = node.number if isinstance(node, Phase) else current, node.variable if isinstance(node, New) else None
        states += (new := {(child, *below) for child in children(node)} - seen)
        seen |= new
    return True


def _uses(process: Process, variable: Term) -> bool:
    return variable in subterms(*[term for node in nodes(process) for term in used_by(node)])


def _unknowns(process: Process) -> set[Term]:
    return {variable for node in nodes(process) if not isinstance(node, New) for variable in bound_by(node)}


def _is_open(theory: Theory, term: Term, unknown: set[Term]) -> bool:
    """Whether the value of `term` may start with another symbol than its own."""
    return term in unknown or term.symbol.kind is Kind.DESTRUCTOR or theory.may_rewrite(term.symbol)
