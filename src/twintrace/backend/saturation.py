"""Writes Horn clauses for `prolog/saturation/saturation.pl`, and reads its certificates and derivations."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import Any
from uuid import uuid4

from twintrace.algebra.horn.messages import parts
from twintrace.backend.pool import PrologRequest
from twintrace.clock import tick
from twintrace.model.horn import Certificate, Clause, Fact, Message, Negative, Path, Reason, Source, Translation, Use
from twintrace.model.terms import Symbol

_SOURCES = ("clause of the model", "resolvent", "clash")
_MAX_INLINE_DEPTH = 50


class Request:
    """The requests that start and resume one saturation of the clauses of a translation.

    If `watching`, the saturation ends when a name comes to hold itself. Each of the `goals` is a group of clauses whose
    hypotheses say when some action is reached. After a proof, Prolog also says which goals may be reached. With
    `until_reached`, it stops without a proof as soon as all may be.

    Unless it `unrolls`, Prolog takes the goals of claims for plain facts. It may then leave a hypothesis in their
    solved clauses, and gives no derivation of them.
    """

    def __init__(
        self,
        translation: Translation,
        watching: bool = False,
        goals: Sequence[Iterable[Clause]] = (),
        until_reached: bool = False,
        unrolls: bool = True,
    ) -> None:
        self._name = f"s{uuid4().hex}"
        kinds = dict.fromkeys(translation.public, "function") | dict.fromkeys(translation.constants, "constant")
        kinds |= dict.fromkeys(translation.tuples, "tuple")
        kinds |= dict.fromkeys(translation.events, "event")
        if unrolls:
            kinds |= dict.fromkeys(translation.goals, "goal")
        public = ",".join([f"{functor}-{kind}" for functor, kind in kinds.items()])
        reaching = [(clause, f"reached({number})") for number, goal in enumerate(goals) for clause in goal]
        messages = _messages([*translation.clauses, *[clause for clause, _ in reaching]])
        writer = _Writer(messages)
        sources = translation.sources or [()] * len(translation.clauses)
        model = [
            writer.clause(clause, "bad", _identifiers(source))
            for clause, source in zip(translation.clauses, sources, strict=True)
        ]
        asked = f"[{','.join([writer.clause(*one) for one in reaching])}]"
        self._problem = (
            f"problem([{public}],[{','.join(sorted(translation.names) if watching else ())}],"
            f"{max([message.depth for message in messages], default=0)},[{','.join(writer.definitions)}],"
            f"[{','.join(model)}],{f'until({len(goals)},{asked})' if until_reached else asked})"
        )
        sides = _Writer([side for equation in translation.commutations for side in equation], sharing=False)
        self._program = f"[{','.join([f'equality:commutation({sides.row(one)})' for one in translation.commutations])}]"

    def starting(self, seconds: float) -> PrologRequest:
        return PrologRequest(self._program, f"saturate({self._name},{self._problem},{seconds:f})", self._name)

    def resuming(self, seconds: float) -> PrologRequest:
        """Only the worker that ran the last turn can resume. Any other answers `lost`."""
        return PrologRequest(self._program, f"resume({self._name},{seconds:f})", self._name)

    def listing_goals(self) -> PrologRequest:
        return PrologRequest(self._program, f"goals({self._name})", self._name)

    def deriving(self, clauses: Sequence[int]) -> PrologRequest:
        return PrologRequest(self._program, f"derive({self._name},{list(clauses)})", self._name)


def _identifiers(source: Symbol | Path) -> list[int]:
    """The positions, among the hypotheses of a clause from `source`, of those that are session identifiers."""
    inputs = [] if isinstance(source, Symbol) else [action.kind for action in source if action.kind != "output"]
    return [position for position, kind in enumerate(inputs) if kind == "copy"]


def _messages(clauses: Iterable[Clause]) -> list[Message]:
    found: list[Message] = []
    for hypotheses, negatives, marks, conclusion in clauses:
        tick()
        for fact in (*hypotheses, conclusion) if conclusion else hypotheses:
            found += fact[:2]
        for row in (*marks, *[side for negative in negatives for side in negative]):
            found += row
    return found


class _Writer:
    """Writes `messages`. With `sharing`, one that occurs twice or lies deep is named, and listed in `definitions`."""

    def __init__(self, messages: list[Message], sharing: bool = True) -> None:
        self.definitions: list[str] = []
        self._texts: dict[Message, str] = {}
        distinct = parts(messages)
        uses = Counter(messages + [argument for part in distinct for argument in part.arguments])
        for number, part in enumerate(sorted(distinct, key=lambda part: part.depth)):
            tick()
            text = part.functor or f"V{number}"
            if part.arguments:
                text = f"{text}({self.row(part.arguments)})"
                if sharing and (uses[part] > 1 or not part.depth % _MAX_INLINE_DEPTH):
                    self.definitions.append(f"D{number}={text}")
                    text = f"D{number}"
            self._texts[part] = text

    def row(self, messages: Iterable[Message]) -> str:
        return ",".join([self._texts[message] for message in messages])

    def clause(self, clause: Clause, otherwise: str, identifiers: Container[int] = ()) -> str:
        tick()
        facts = enumerate(map(self._fact, clause.hypotheses))
        hypotheses = ",".join([f"session({fact})" if position in identifiers else fact for position, fact in facts])
        negatives = ",".join([f"unlike([{self.row(terms)}],[{self.row(of)}])" for terms, of in clause.negatives])
        marks = ",".join([f"did({self.row(mark)})" for mark in clause.marks])
        conclusion = self._fact(clause.conclusion) if clause.conclusion else otherwise
        return f"horn([{hypotheses}],[{negatives}],[{marks}],{conclusion})"

    def _fact(self, fact: Fact) -> str:
        return f"fact({self._texts[fact[0]]},{self._texts[fact[1]]},{fact[2]})"


class _Reader:
    """Decodes the table of messages that `rows.pl` writes, and the clauses that refer to it."""

    def __init__(self, rows: list[Any]) -> None:
        self._terms: list[Message] = []
        for row in rows:
            tick()
            self._terms.append(Message(row[0], self._all(row[1:])) if row else Message("", (), len(self._terms)))

    def _all(self, indexes: list[int]) -> tuple[Message, ...]:
        return tuple([self._terms[index] for index in indexes])

    def clause(self, hypotheses: list[Any], negatives: list[Any], marks: list[Any], conclusion: list[Any]) -> Clause:
        tick()
        terms = self._terms
        return Clause(
            tuple([(terms[left], terms[right], phase) for left, right, phase in hypotheses]),
            tuple([Negative(self._all(tested), self._all(patterns)) for tested, patterns in negatives]),
            tuple([(terms[key], terms[left], terms[right]) for key, left, right in marks]),
            (terms[conclusion[0]], terms[conclusion[1]], conclusion[2]) if conclusion else None,
        )


def read_certificate(rows: list[Any], solved: list[Any], waiting: list[Any], reasons: list[Any]) -> Certificate:
    """Decode what `certificate_json/1` writes."""
    reader = _Reader(rows)
    by_source: dict[Source, list[Reason]] = {}
    for kind, one, other, reason in reasons:
        if reason:  # A conclusion that is one of its hypotheses needs no reason.
            by_source.setdefault((_SOURCES[kind], one, other), []).append(_reason(*reason))
    return Certificate(
        {number: reader.clause(*row) for number, *row in solved},
        {number: reader.clause(*row) for number, *row in waiting},
        by_source,
    )


def read_clauses(rows: list[Any], clauses: list[Any]) -> dict[int, Clause]:
    reader = _Reader(rows)
    return {number: reader.clause(*row) for number, *row in clauses}


def _reason(clause: int, *premises: list[Any]) -> Reason:
    return Reason(None if clause < 0 else clause, tuple([_reason(*one) if one else None for one in premises]))


def read_derivation(rows: list[Any], uses: list[Any]) -> list[Use]:
    """Decode what `derivation_json/2` writes."""
    reader = _Reader(rows)
    clauses = [(position, reader.clause(*row)) for position, *row in uses]
    return [Use(position, clause.hypotheses, clause.conclusion) for position, clause in clauses]
