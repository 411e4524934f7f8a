"""Decides a query that compares numbers, through queries that do not.

For an attack, each comparison is limited to a few numbers, and what is found is replayed on the query itself. For a
proof, the kernel hands the comparisons to the attacker. Neither is complete, so the query may stay unknown.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from time import monotonic
from typing import NamedTuple

from twintrace.analysis.claims import facts_of, terms_in
from twintrace.analysis.features import Feature
from twintrace.kernel.goals import IN_ANY_THEORY, Goal
from twintrace.kernel.verdicts import by_replay
from twintrace.model.limits import MAX_NUMBER, remembering
from twintrace.model.numbers import AT_LEAST, ZERO, comparison_in, numeral, stripped, value_of
from twintrace.model.processes import Let, Parallel, Process, children, nodes, used_by, with_children
from twintrace.model.queries import Problem
from twintrace.model.terms import PREDECESSOR, SUCCESSOR, Kind, Symbol, Term, subterms
from twintrace.model.theory import Rule
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, Ended, GaveUp, Plan, Procedure, Question, Share

DEPTHS = (0, 2, 4, 8)  # In the attempts at a proof, threads compare the numbers below this themselves.
_SPREADS = (1, 2, 4, 8)  # In the attempts at an attack, numbers are this near to zero or to a numeral of the model.
_MOST_VALUES = 40
_REPLAY_SECONDS = 3.0
_SHARE = Share(weight=1)


def comparing_numbers(plan: Plan) -> Plan:
    """The plan for a query that compares numbers. `plan` is for the queries that stand in for it."""

    def start(question: Question) -> None:
        goal = question.goal
        question.start(_StandIns(question, filter(None, map(goal.with_questions, DEPTHS)), plan))
        limited = (Goal(_with_few_numbers(goal.problem, spread)) for spread in _SPREADS)
        question.start(_StandIns(question, limited, plan))

    return start


class _StandIns(Procedure):
    """Asks the `goals` one by one, until one has a proof that counts for the query, or an attack that replays on it."""

    # The stand-ins have the query's other features, so their own procedures say whether they support those.
    supports = IN_ANY_THEORY | {Feature.NUMBER_ORDER}

    def __init__(self, question: Question, goals: Iterator[Goal], plan: Plan) -> None:
        super().__init__(question, _SHARE)
        self._goals = goals
        self._plan = plan
        self._ended: Ended | None = None

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        if isinstance(self._ended, Conclusion) and (conclusion := self._carried_over(self._ended, seconds)):
            return conclusion
        self._ended = self.effort.share = None
        goal = next(self._goals, None)
        if goal is None:
            why = "no proof covers all the numbers that the model compares, and no attack was found with small ones"
            return GaveUp("inconclusive", why)
        return self.question.ask(self, goal, self._plan, self._keep)

    def _keep(self, ended: Ended) -> None:
        self._ended = ended

    def _carried_over(self, ended: Conclusion, seconds: float) -> Conclusion | None:
        from twintrace.attacks.shorten import confirm_shortened

        judgement, problem = ended.judgement, self.goal.problem
        if judgement.attack is None:
            return ended if judgement.problem is self.goal.original else None
        if any(_is_question(action.channel, problem) for action in judgement.attack.trace if not action.phase):
            return None
        deadline = monotonic() + self.effort.within(max(seconds, _REPLAY_SECONDS))
        attack = confirm_shortened(problem, judgement.attack, deadline)
        return replace(ended, judgement=by_replay(problem, attack, judgement.engine)) if attack else None


def _is_question(channel: Term, problem: Problem) -> bool:
    return channel.symbol.kind is Kind.NAME and channel.symbol not in problem.theory.symbols


class StandIn(NamedTuple):
    """A query without `AT_LEAST`. If it `is_exact`, it has an attack whenever the query that it stands for has one."""

    problem: Problem
    is_exact: bool


def with_enough_numbers(problem: Problem) -> StandIn:
    """A finite query with a claim, with its comparisons limited to as many numbers as an attack may need.

    In a run, a number is zero or a choice of the attacker, with no more successors added or removed than the model
    writes. Sort the choices that are compared. A gap between two of them can shrink to one more than that count without
    changing any test, so their values need not exceed such a gap times their number.
    """
    query, theory = problem.query, problem.theory
    if AT_LEAST not in theory.symbols:
        return StandIn(problem, True)
    assert query.claim is not None

    @remembering
    def successors(term: Term) -> int:
        return (term.symbol in (SUCCESSOR, PREDECESSOR)) + sum([successors(part) for part in term.arguments])

    @remembering
    def most_in_a_run(process: Process) -> tuple[int, int]:
        """The most successors that a run of `process` meets, and the most operands that it compares."""
        below = [most_in_a_run(child) for child in children(process)] or [(0, 0)]
        is_fork = isinstance(process, Parallel)
        steps, operands = (sum(each) if is_fork else max(each) for each in zip(*below, strict=True))
        compared = [term for term in comparison_in(process) or () if value_of(term) is None]
        return steps + sum(map(successors, used_by(process))), operands + len(compared)

    steps, operands = most_in_a_run(query.left)
    claims = (query.claim, *query.claim.restrictions)
    steps += sum([successors(term) for claim in claims for term in terms_in(*facts_of(claim))])
    greatest = operands * (steps + 1) + steps
    rules = [rule for head, own in theory.rules.items() if head != PREDECESSOR for rule in own]
    if greatest >= _MOST_VALUES or any(successors(rule.left) or successors(rule.right) for rule in rules):
        return StandIn(_with_few_numbers(problem, _SPREADS[2]), False)
    return StandIn(_with_numbers(problem, range(greatest + 1)), True)


def _with_few_numbers(problem: Problem, spread: int) -> Problem:
    """`problem` with its comparisons limited to the numbers within `spread` of zero or of one of its numerals.

    After those come the numerals with a number added or subtracted, as the model does somewhere.
    """
    query = problem.query
    terms = [term for node in nodes(query.left, query.right) for term in used_by(node)]
    terms += terms_in(*facts_of(query.claim)) if query.claim else []
    outermost = [*terms, *[part for term in subterms(*terms) if not stripped(term)[1] for part in term.arguments]]
    written = {stripped(term)[1] for term in outermost}
    near = [number + step for step in sorted(range(-1, spread + 1), key=abs) for number in sorted({0, *written})]
    shifts = {_shift(term) for term in outermost if value_of(term) is None}
    near += [number + shift for shift in sorted(shifts, key=abs, reverse=True) for number in sorted(written)]
    return _with_numbers(problem, [value for value in dict.fromkeys(near) if 0 <= value <= MAX_NUMBER][:_MOST_VALUES])


def _shift(term: Term) -> int:
    """How much the successors and predecessors at the top of `term` add."""
    shift = 0
    while term.symbol in (SUCCESSOR, PREDECESSOR):
        term, shift = term.arguments[0], shift + (1 if term.symbol == SUCCESSOR else -1)
    return shift


def _with_numbers(problem: Problem, values: Sequence[int]) -> Problem:
    """`problem` with each comparison as a destructor that has rules for `values` only, and fails on other numbers."""
    query, theory = problem.query, problem.theory
    rules: dict[Symbol, tuple[Rule, ...]] = {}

    def limited(process: Process) -> Process:
        node = with_children(process, walk)
        if not (isinstance(node, Let) and (operands := comparison_in(node))):
            return node
        shapes = [(base is ZERO, offset) for base, offset in map(stripped, operands)]
        head = Symbol(f"at least, for {shapes}", 2, Kind.DESTRUCTOR, private=True)
        if head not in rules:
            spans = [[offset + value for value in ([0] if is_numeral else values)] for is_numeral, offset in shapes]
            pairs = [(one, other) for one, other in product(*spans) if one >= other] or [(0, 0)]
            rules[head] = tuple([Rule(head(*map(numeral, pair)), ZERO) for pair in pairs])
        return replace(node, term=head(*operands))

    walk = remembering(limited)
    query = replace(query, left=walk(query.left), right=walk(query.right))
    symbols = (*[symbol for symbol in theory.symbols if symbol != AT_LEAST], *rules)
    return replace(problem, query=query, theory=replace(theory, symbols=symbols, rules={**theory.rules, **rules}))
