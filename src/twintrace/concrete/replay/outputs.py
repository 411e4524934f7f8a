"""A syntactic check that no output of a process can look like a given message."""

from twintrace.model.processes import New, Output, Process, bound_by, nodes
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Theory


def never_imitates(theory: Theory, process: Process, message: Term) -> bool:
    """Whether the attacker can tell `message` from everything that `process` sends, in any frame. False if unsure.

    The attacker can split a tuple. If a part has no private symbol, the attacker can also build that part itself and
    compare. So a message that looks the same must have the same tuples and the same public parts. For example,
    `out(c,(x,b))` never imitates `(k,a)` if a and b are different public names.
    """
    every = list(nodes(process))
    unknown = {variable for node in every if not isinstance(node, New) for variable in bound_by(node)}
    public: set[Term] = set()
    for part in subterms(message):
        if not part.symbol.private and public.issuperset(part.arguments):
            public.add(part)

    def may_imitate(written: Term) -> bool:
        pairs, met = [(written, message)], set()
        while pairs:
            term, shown = pair = pairs.pop()
            symbol = term.symbol
            is_open = term in unknown or symbol.kind is Kind.DESTRUCTOR or theory.may_rewrite(symbol)
            is_seen = shown in public or shown.symbol.kind is Kind.TUPLE
            if is_seen and not is_open and pair not in met:
                met.add(pair)
                if symbol != shown.symbol:
                    return False
                if symbol not in theory.commutations:
                    pairs += zip(term.arguments, shown.arguments, strict=True)
        return True

    return not any(map(may_imitate, {node.message for node in every if isinstance(node, Output)}))
