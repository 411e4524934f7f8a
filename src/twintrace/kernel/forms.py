"""Prepares clauses for the checker: validates and copies those of a certificate, and renames the model's names."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from twintrace.clock import check_deadline
from twintrace.model.horn import Clause, Fact, Message, Negative, Translation


class Rejected(Exception):
    """The certificate does not prove the query. The text says why."""


class _Renaming(NamedTuple):
    """New numbers for variables. `copies` maps the `id` of each term already copied to its copy."""

    variables: dict[int, int]
    copies: dict[int, Message]


class Copier:
    """Copies clauses with fresh variables. Raises `Rejected` if one is ill-formed, or a functor has two arities.

    No two copies share a variable, and the variables in the patterns of a negative occur nowhere else.
    """

    def __init__(self, arities: Mapping[str, int]) -> None:
        self._arities = dict(arities)
        self.fresh: Callable[[], int] = count().__next__

    def clause(self, clause: object) -> Clause:
        return self._clause(clause, _Renaming(defaultdict(self.fresh), {}))

    def together(self, clauses: Sequence[object]) -> list[Clause]:
        """Copies `clauses` under one renaming, so that they go on sharing variables and terms."""
        renaming = _Renaming(defaultdict(self.fresh), {})
        return [self._clause(clause, renaming) for clause in clauses]

    def _clause(self, clause: object, renaming: _Renaming) -> Clause:
        check_deadline()
        hypotheses, negatives, conclusion = _parts(clause, 3)
        return Clause(
            tuple([self._fact(fact, renaming) for fact in _parts(hypotheses)]),
            tuple([self._negative(negative, renaming) for negative in _parts(negatives)]),
            None if conclusion is None else self._fact(conclusion, renaming),
        )

    def _fact(self, fact: object, renaming: _Renaming) -> Fact:
        match _parts(fact):
            case (left, right):
                return self._term(left, renaming), self._term(right, renaming)
            case (left, right, tuple((str(phase),))):
                return self._term(left, renaming), self._term(right, renaming), (phase,)
        raise Rejected("a clause is ill-formed")

    def _negative(self, negative: object, renaming: _Renaming) -> Negative:
        terms, patterns = _parts(negative, 2)
        local = _Renaming(defaultdict(self.fresh), {})
        copies = tuple([self._term(term, renaming) for term in _parts(terms)])
        return Negative(copies, tuple([self._term(pattern, local) for pattern in _parts(patterns, len(copies))]))

    def _term(self, term: object, renaming: _Renaming) -> Message:
        if isinstance(term, int):
            return renaming.variables[term]
        if id(term) in renaming.copies:
            return renaming.copies[id(term)]
        if not (isinstance(term, tuple) and term and isinstance(term[0], str)):
            raise Rejected("a term is ill-formed")
        if self._arities.setdefault(term[0], len(term) - 1) != len(term) - 1:
            raise Rejected("a functor has two arities")
        copy = renaming.copies[id(term)] = (term[0], *[self._term(part, renaming) for part in term[1:]])
        return copy


def _parts(value: object, length: int | None = None) -> tuple[object, ...]:
    if not isinstance(value, tuple) or length not in (None, len(value)):
        raise Rejected("a clause is ill-formed")
    return value


def generalised(translation: Translation, aliases: Mapping[str, Message]) -> dict[Clause, int]:
    """The model's clauses with names renamed by `aliases`, each mapped to its first position in `translation`.

    Saturation renames the names of a role's n-th copy to `copy(name, n)` and makes n a variable, so that one clause
    covers all copies. The renaming must be one to one. Each renamed clause of the model is then an instance of one of
    the clauses returned.
    """
    owners: dict[Message, str] = {}
    checked: dict[str, Message] = {}

    def alias_of(identity: str) -> Message:
        if identity not in checked:
            alias = checked[identity] = aliases.get(identity, (identity,))
            if not _is_alias(alias, translation.public):
                raise Rejected("an alias is ill-formed")
            if owners.setdefault(alias, identity) != identity:
                raise Rejected("two names have one alias")
        return checked[identity]

    places: dict[Clause, int] = {}
    for place, clause in enumerate(translation.clauses):
        places.setdefault(_generalised(clause, alias_of), place)
    return places


def _is_alias(alias: object, public: Mapping[str, int]) -> bool:
    match alias:
        case tuple((str(constant),)):
            return constant not in public
        case tuple(("copy", original, tuple((str(),)))):
            return _is_alias(original, public)
    return False


def _generalised(clause: Clause, alias_of: Callable[[str], Message]) -> Clause:
    """`clause` with its names renamed by `alias_of`, and with a variable in place of the number of each copy.

    Variables are numbered in order of appearance, so all the copies of a role give the same clause.
    """

    def walk(term: Message, renaming: dict[Message, int]) -> Message:
        if isinstance(term, int):
            return renaming.setdefault(term, len(renaming))
        match term:
            case ("name", (str(identity),), inputs):
                return ("name", numbered(alias_of(identity), renaming), walk(inputs, renaming))
        return term if len(term) == 1 else (term[0], *[walk(part, renaming) for part in term[1:]])

    def numbered(alias: Message, renaming: dict[Message, int]) -> Message:
        match alias:
            case ("copy", original, number):
                return ("copy", numbered(original, renaming), renaming.setdefault(number, len(renaming)))
        return alias

    def negative(terms: tuple[Message, ...], patterns: tuple[Message, ...]) -> Negative:
        """Generalise a negative, and keep each copy's number in its pattern equal to that number in the clause.

        Without that link, "differs from this copy's name" would become "differs from the name of every copy".
        """
        local: dict[Message, int] = {}
        terms, patterns = tuple([walk(one, own) for one in terms]), tuple([walk(one, local) for one in patterns])
        numbers = [key for key in local if not isinstance(key, int)]
        return Negative(
            (*terms, *[own.setdefault(number, len(own)) for number in numbers]),
            (*patterns, *[local[number] for number in numbers]),
        )

    check_deadline()
    own: dict[Message, int] = {}
    return Clause(
        tuple([tuple([walk(part, own) for part in fact]) for fact in clause.hypotheses]),
        tuple([negative(*one) for one in clause.negatives]),
        clause.conclusion and tuple([walk(part, own) for part in clause.conclusion]),
    )
