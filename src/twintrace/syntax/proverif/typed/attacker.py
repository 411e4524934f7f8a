"""Puts the processes of a model under the typed attacker, or refuses the model where that would not be exact."""

from collections.abc import Sequence

from twintrace.analysis.sessions import channel_obstacle
from twintrace.model.processes import Origin, Process
from twintrace.model.queries import Problem, Query
from twintrace.model.terms import component_types
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.rules import RuleReader
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.typed.guards import guarded
from twintrace.syntax.proverif.typed.inputs import NumberInputs
from twintrace.syntax.proverif.typed.numbers import Counting, number_places
from twintrace.syntax.proverif.typed.tuples import Typing
from twintrace.syntax.source import Site, quote

_COUNTING = "`set ignoreTypes = false` with a subtraction or a comparison of numbers"


class TypedAttacker:
    """`processes` are the main ones of the model. With `has_secrets`, it has a `noninterf`.

    With `only_claims`, no equivalence is asked of them.
    """

    def __init__(
        self,
        scope: Scope,
        rules: RuleReader,
        typing: Typing,
        setting: Site,
        processes: Sequence[Process],
        has_secrets: bool,
        only_claims: bool,
    ) -> None:
        theory = rules.book.unchecked(tuple(scope.symbols))
        self._setting = setting
        self._has_secrets = has_secrets
        query = Query(0, "trace_equiv", processes[0], processes[-1], Origin(0, 0), ("", ""))
        # The value of a secret may be a private channel, which `processes` do not show.
        has_hidden_channels = not has_secrets and not channel_obstacle(Problem(theory, query, "private"))
        self._inputs = NumberInputs(scope, rules, has_hidden_channels, setting)
        self._counting = Counting(theory, processes)
        self._number_places = number_places(scope, typing.environment)
        self._scope = scope
        self._guarded = {
            scope.projections[symbol][place]
            for symbol, places in self._number_places.items()
            for place in places
            if only_claims and symbol in scope.projections
        }
        self._only_claims = only_claims

    def check(self, is_passive: bool, picks_a_number: bool) -> None:
        """Refuse the model if a name of the attacker may be taken for a number, and would not behave like one."""
        if not self._counting.counts_down:
            return
        if picks_a_number:
            raise unsupported(self._setting, f"{_COUNTING}, and a `nat` variable in a `noninterf`,", "list its values")
        if is_passive and not self._has_secrets:
            return
        if carrier := next(self._counting.carriers(self._number_places, self._has_secrets, self._only_claims), None):
            where = f"a tuple {quote(carrier.name)}" if component_types(carrier) else quote(carrier.name)
            hint = "send the number in a message of its own, or put it under a private function, or remove the setting"
            raise unsupported(self._setting, f"{_COUNTING}, and a number that is taken out of {where},", hint)

    def lowered(self, process: Process, is_passive: bool) -> Process:
        if self._counting.counts_down and not is_passive:
            process = self._inputs.tested(process)
            process = guarded(self._scope, process, self._guarded) if self._guarded else process
        return process

    def simplified(self, sides: Sequence[Process]) -> Sequence[Process]:
        """The `sides` of a query, from which `Orders` has removed what it can, with fewer comparisons still."""
        return sides if self._counting.rules_strip else self._inputs.by_rules(sides)
