"""Hands the comparisons of numbers to the attacker, which gives a query whose proof also proves the user's.

No procedure solves `AT_LEAST`. So a thread that would test `AT_LEAST(m, n)` asks the attacker: it outputs `(m, n)`,
inputs an answer, and takes its first branch if that is `0`. If the successors of m and n up to some depth already show
the outcome, the thread outputs `0` in place of the pair, and ignores the answer. That limits what the attacker learns,
and how it can lie.

Why a proof counts. Take a run of one side of the user's query. Before each comparison, put in its question and, at
once, the true answer. This is a run of the new query, so the other side has a run with the same trace and a statically
equivalent frame. In that run each answer goes to the thread that has just asked, since no other waits for one. And it
is true there too: whether a message is a pair of numbers, and of which, is settled by tests of the attacker, so the two
questions are the same numbers, or neither is a pair of numbers. Without the questions and answers, this is a run of the
user's other side, and its frame is a part of the one before.

The questions must not teach the attacker a channel, or threads could no longer communicate on it unseen. So every
private channel must be a name that occurs in no message and no test, except that a passive attacker's delivery channels
are sent to threads that only use them as channels.

A claim has no other side to keep in step, so its threads input the answer and output no question. That teaches the
attacker nothing. With the true answers put in, a run has the same events and the same frame. So it still violates the
claim, unless an `attacker(M)@i` of the conclusion or of a restriction can name one of the added steps.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, product

from twintrace.analysis.claims import facts_of
from twintrace.analysis.determinacy import is_public_constant
from twintrace.analysis.sessions import channel_obstacle
from twintrace.model.channels import purpose_of
from twintrace.model.limits import remembering
from twintrace.model.numbers import AT_LEAST, ZERO, comparison_in, is_at_least, numeral, plus, stripped
from twintrace.model.processes import (
    MISS,
    NIL,
    Bind,
    Get,
    Input,
    Let,
    New,
    Output,
    Process,
    children,
    nodes,
    with_children,
)
from twintrace.model.properties import Knows, Property, atoms
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol, variable
from twintrace.model.theory import Rule

_PAIR = tuple_symbol(2)
_YES, _NO = ZERO, numeral(1)
# These take what a thread sees of a comparison, which is `_YES`, `_NO` or the pair, to its question and its outcome.
_QUESTION = Symbol("question of", 1, Kind.DESTRUCTOR, private=True)
_OUTCOME = Symbol("outcome of", 2, Kind.DESTRUCTOR, private=True)


def with_questions(problem: Problem, depth: int) -> Problem | None:
    """The query in which threads compare the numbers below `depth` themselves, and ask the attacker about the others.

    None if the argument above does not cover `problem`, or if a comparison stands in the test of a `get`.
    """
    query = problem.query
    everything = list(nodes(query.left, query.right))
    operands = [term for node in everything for term in comparison_in(node) or ()]
    may_fail = any(part.symbol.kind is Kind.DESTRUCTOR for part in subterms(*operands))
    in_lookup = any(_compares_rows(node) for node in everything if isinstance(node, Get))
    is_covered = not (_may_name_an_answer(query.claim) if query.claim else _may_teach_a_channel(problem))
    if may_fail or in_lookup or query.by_session or not is_covered:
        return None
    return _Questions(problem, depth).problem()


def _may_name_an_answer(claim: Property) -> bool:
    restricted = [fact for restriction in claim.restrictions for fact in facts_of(restriction)]
    return any(isinstance(fact, Knows) and fact.time for fact in (*atoms(claim.conclusion), *restricted))


def _may_teach_a_channel(problem: Problem) -> bool:
    """Whether a private channel may get into a message or a test, other than by being sent on a listening channel.

    A delivery channel is checked at both ends as if it were not sent, and its receiver had made it by a `new`.
    """
    query = problem.query
    everything = list(nodes(query.left, query.right))
    channels = {node.channel for node in everything if isinstance(node, Input | Output)}
    deliveries = channels & {node.variable for node in everything if isinstance(node, New)}

    def apart(process: Process) -> Process:
        node = with_children(process, walk)
        if isinstance(node, Input) and purpose_of(node.channel) == "listening" and node.variable in channels:
            return New(node.variable, node.then)
        if isinstance(node, Output) and purpose_of(node.channel) == "listening" and node.message in deliveries:
            return node.then
        return node

    walk = remembering(apart)
    query = replace(query, left=walk(query.left), right=walk(query.right))
    return channel_obstacle(replace(problem, query=query)) is not None


def _compares_rows(get: Get) -> bool:
    """Whether a comparison is among the `Let`s that decide if a row fits `get`. No action can stand there."""
    seen: set[Process] = set()
    pending = [get.test]
    while pending:
        if isinstance(test := pending.pop(), Let) and test not in seen:
            seen.add(test)
            pending += [test.then, test.otherwise]
    rejecting: set[Process] = {MISS}
    while more := {test for test in seen - rejecting if not rejecting.isdisjoint(children(test))}:
        rejecting |= more
    return any(map(comparison_in, rejecting))


class _Questions:
    def __init__(self, problem: Problem, depth: int) -> None:
        self._problem = problem
        self._depth = depth
        self._numbers = count(1)
        self._channels: dict[Symbol, None] = {}
        self._asking = remembering(self._ask)
        one, other, answer = self._variable(), self._variable(), self._variable()
        left, right, ignored = self._variable(), self._variable(), self._variable()
        self._rules = {
            _QUESTION: (
                Rule(_QUESTION(_PAIR(left, right)), _PAIR(left, right)),
                Rule(_QUESTION(_YES), ZERO),
                Rule(_QUESTION(_NO), ZERO),
            ),
            _OUTCOME: (Rule(_OUTCOME(_PAIR(one, other), answer), answer), Rule(_OUTCOME(_YES, ignored), _YES)),
        }

    def problem(self) -> Problem:
        query, theory = self._problem.query, self._problem.theory
        query = replace(query, left=self._asking((query.left, None)), right=self._asking((query.right, None)))
        symbols = (*[symbol for symbol in theory.symbols if symbol != AT_LEAST], *self._channels, *self._rules)
        theory = replace(theory, symbols=symbols, rules={**theory.rules, **self._rules})
        return replace(self._problem, theory=theory, query=query)

    def _variable(self) -> Term:
        return variable("compared number", next(self._numbers))

    def _ask(self, state: tuple[Process, Term | None]) -> Process:
        """`process` with its comparisons replaced. `last` is the public channel that its thread has used last.

        Each such channel has its own channels for questions and answers, so threads that have channels of their own
        keep that. The argument holds for any choice of channels.
        """
        process, last = state
        if isinstance(process, Input | Output) and is_public_constant(self._problem.theory, process.channel):
            last = process.channel
        node = with_children(process, lambda child: self._asking((child, last)))
        if not (isinstance(node, Let) and (operands := comparison_in(node))):
            return node
        asks, answers = (Symbol(f"{word} after {last}", 0, Kind.NAME) for word in ("question", "answer"))
        self._channels |= dict.fromkeys([asks, answers])
        seen, answer = self._variable(), self._variable()
        answered = Input(answers(), answer, replace(node, term=_OUTCOME(seen, answer)), node.origin)
        asked = answered if self._problem.query.claim else Output(asks(), _QUESTION(seen), answered, node.origin)
        return Let(Bind(seen), self._view(*operands)(*operands), asked, NIL, node.origin)

    def _view(self, *operands: Term) -> Symbol:
        """A destructor that never fails on values of `operands`, and gives the true outcome or else their pair."""
        shapes = [(base is ZERO, offset) for base, offset in map(stripped, operands)]
        view = Symbol(f"view of {shapes}", 2, Kind.DESTRUCTOR, private=True)
        if view not in self._rules:
            tiers = [tier for tier in self._cases(shapes) if tier]
            self._rules[view] = tuple(
                [Rule(view(*pair), result, number) for number, tier in enumerate(tiers) for pair, result in tier]
            )
        return view

    def _cases(self, shapes: list[tuple[bool, int]]) -> Iterator[list[tuple[tuple[Term, ...], Term]]]:
        """The tiers of a view. `shapes` says for each operand whether it is a numeral, and its written successors."""
        spans = [range(offset, offset + (1 if is_numeral else self._depth)) for is_numeral, offset in shapes]
        pairs = [(numeral(one), numeral(other)) for one, other in product(*spans)]
        yield [(pair, _YES) for pair in pairs if is_at_least(*pair)]
        deep = []
        for place, (is_numeral, offset) in enumerate(shapes):
            if not is_numeral:
                parts = [self._variable(), self._variable()]
                parts[place] = plus(parts[place], offset + self._depth)
                deep.append((tuple(parts), _PAIR(*parts)))
        yield deep
        # Now each operand has too few successors to be outside its span. So it is no number, or the pair is listed.
        yield [((self._variable(), self._variable()), _NO)] if self._depth or not deep else []
