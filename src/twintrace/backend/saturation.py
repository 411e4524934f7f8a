"""Writes Horn clauses for `prolog/saturation/saturation.pl`, and reads the certificate that it answers with."""

from collections.abc import Iterable, Sequence
from typing import Any

from twintrace.backend.pool import PrologRequest
from twintrace.clock import check_deadline, tick
from twintrace.model.horn import Certificate, Clause, Fact, Message, Negative, Source, Translation, in_phase, phase_of

_SOURCES = ("clause of the model", "resolvent", "clash")


class Request:
    """A request to saturate the clauses of a translation.

    Each of the `goals` is a group of clauses whose hypotheses say when some action is reached. If saturation gives a
    proof, Prolog also says which goals are unreachable: those with no clause whose hypotheses can hold.
    """

    def __init__(self, translation: Translation, goals: Sequence[Iterable[Clause]] = ()) -> None:
        kinds = dict.fromkeys(translation.constants, "constant") | dict.fromkeys(translation.tuples, "tuple")
        public = ",".join([f"{functor}-{kinds.get(functor, 'function')}" for functor in translation.public])
        clauses = ",".join(
            [_clause(clause, "bad", translation.copies.get(clause, ())) for clause in translation.clauses]
        )
        reaching = ",".join([_clause(one, f"reached({number})") for number, goal in enumerate(goals) for one in goal])
        commutations = [
            f"equality:commutation({_terms(equation, f'S{number}_')})"
            for number, equation in enumerate(translation.commutations)
        ]
        self._program = f"[{','.join(commutations)}]"
        self._text = f"[{public}],[{clauses}],[{reaching}]"

    def prolog_request(self, seconds: float, relaxed: bool = False) -> PrologRequest:
        """The request for a worker, which may spend `seconds` on it.

        If `relaxed`, the clauses may grow larger before the saturation is taken to diverge.
        """
        return PrologRequest(self._program, f"saturate({'relaxed' if relaxed else 'strict'},{self._text},{seconds:f})")


def _clause(clause: Clause, otherwise: str, copy: Sequence[tuple[int, int]] = ()) -> str:
    check_deadline()
    hypotheses = ",".join([_fact(fact) for fact in clause.hypotheses])
    negatives = [
        f"unlike([{_terms(terms, 'V')}],[{_terms(patterns, f'P{number}_')}])"
        for number, (terms, patterns) in enumerate(clause.negatives)
    ]
    if copy:
        negatives.append(f"used([{','.join([f'{number}-V{identity}' for number, identity in copy])}])")
    return (
        f"horn([{hypotheses}],[{','.join(negatives)}],{_fact(clause.conclusion) if clause.conclusion else otherwise})"
    )


def _fact(fact: Fact) -> str:
    return f"fact({_terms(fact[:2], 'V')},{phase_of(fact)})"


def _terms(terms: Iterable[Message], prefix: str) -> str:
    return ",".join([_term(term, prefix) for term in terms])


def _term(term: Message, prefix: str) -> str:
    if isinstance(term, int):
        return f"{prefix}{term}"
    return f"{term[0]}({_terms(term[1:], prefix)})" if len(term) > 1 else term[0]


def read_certificate(
    rows: list[Any], solved: list[Any], waiting: list[Any], aliases: list[Any], hints: list[Any]
) -> Certificate:
    """Decode the certificate that `certificate_json/1` writes. Equal messages become one shared object."""
    terms: list[Message] = []
    for row in rows:
        tick()
        terms.append(row if isinstance(row, int) else (row[0], *[terms[place] for place in row[1:]]))

    def fact(left: int, right: int, phase: int) -> Fact:
        return (terms[left], terms[right], *in_phase(phase))

    def clause(hypotheses: list[Any], negatives: list[Any], conclusion: list[Any]) -> Clause:
        tick()
        return Clause(
            tuple([fact(*one) for one in hypotheses]),
            tuple([Negative(*[tuple([terms[place] for place in side]) for side in one]) for one in negatives]),
            fact(*conclusion) if conclusion else None,
        )

    covering: dict[Source, list[int]] = {}
    for kind, one, other, number in hints:
        covering.setdefault((_SOURCES[kind], one, other), []).append(number)
    return Certificate(
        tuple([clause(*row) for row in solved]),
        tuple([clause(*row) for row in waiting]),
        {identity: terms[place] for identity, place in aliases},
        covering,
    )
