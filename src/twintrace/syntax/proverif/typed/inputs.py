"""Makes an input of a `nat` read anything that is no number as 0, which the attacker could have sent in its place.

The test for a number is a comparison, for which no search is complete. So it is replaced where that is exact. Let a
query have no other comparison left, and let its runs strip at most d successors in all. Then a name under d successors
behaves like a number that is far from all others, and the test may let it pass. Finitely many rules say that.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from twintrace.model.limits import remembering
from twintrace.model.numbers import AT_LEAST, ZERO, comparison_in, numeral, plus
from twintrace.model.processes import (
    NIL,
    Bind,
    Equal,
    Get,
    Input,
    Let,
    New,
    Process,
    Replicate,
    children,
    nodes,
    used_by,
    with_children,
)
from twintrace.model.terms import PREDECESSOR, Symbol, Term, subterms
from twintrace.model.typed import NUMBER, number_test, tag_remover
from twintrace.syntax.proverif.rules import RuleReader
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.source import Site

_MOST_STRIPPED = 32  # The test has one rule for each successor that a run may strip.


class NumberInputs:
    """`has_hidden_channels` says that the attacker never learns a private name that is used as a channel."""

    def __init__(self, scope: Scope, rules: RuleReader, has_hidden_channels: bool, site: Site) -> None:
        self._scope = scope
        self._rules = rules
        self._has_hidden_channels = has_hidden_channels
        self._site = site
        self._sent: set[Term] = set()  # the variables for what the attacker sends, which only the added tests see

    def tested(self, process: Process) -> Process:
        """`process` with the test after each input of a number that the attacker may send."""
        names = {node.variable for node in nodes(process) if isinstance(node, New)}

        def lower(written: Process) -> Process:
            node = with_children(written, lowered)
            match node:
                case Input(channel, _, Let(Bind(variable), term, then) as typed) if term.symbol == tag_remover(NUMBER):
                    if self._has_hidden_channels and (channel.symbol.private or channel in names):
                        return node
                    sent = self._scope.new_variable(variable.symbol.name)
                    self._sent.add(sent)
                    number = Let(Bind(variable), sent, then, NIL, node.origin, is_idle=True)
                    zero = replace(number, term=ZERO)
                    test = Let(Equal(ZERO), AT_LEAST(sent, ZERO), number, zero, node.origin, is_idle=True)
                    return replace(node, then=replace(typed, pattern=Bind(sent), then=test))
            return node

        lowered = remembering(lower)
        return lowered(process)

    def by_rules(self, sides: Sequence[Process]) -> Sequence[Process]:
        """The `sides` of a query with rules for those tests, if that is exact. No rule may strip a successor."""
        compared = [operands for node in nodes(*sides) if (operands := comparison_in(node))]
        if not compared or any(larger not in self._sent or smaller is not ZERO for larger, smaller in compared):
            return sides
        depth = max(map(_most_stripped, sides), default=0)
        if depth > _MOST_STRIPPED:
            return sides
        test = self._declared(depth)

        def lower(written: Process) -> Process:
            node = with_children(written, lowered)
            if isinstance(node, Let) and (operands := comparison_in(node)):
                return replace(node, term=test(operands[0]))
            return node

        lowered = remembering(lower)
        return [lowered(side) for side in sides]

    def _declared(self, depth: int) -> Symbol:
        test = number_test(depth)
        if test not in self._scope.symbols:
            self._scope.symbols.append(test)
            for passing in [*map(numeral, range(depth)), plus(self._scope.new_variable("n"), depth)]:
                self._rules.add(self._site, test(passing), ZERO)
        return test


def _most_stripped(process: Process) -> int:
    """A bound on the successors that one run of `process` strips, or a number over `_MOST_STRIPPED`."""

    def bound(node: Process) -> int:
        below = [bounded(child) for child in children(node)]
        if isinstance(node, Replicate) and below[0]:
            return _MOST_STRIPPED + 1
        own = sum([part.symbol == PREDECESSOR for part in subterms(*used_by(node))])
        return own + (max(below) if isinstance(node, Let | Get) else sum(below))

    bounded: Callable[[Process], int] = remembering(bound)
    return bounded(process)
