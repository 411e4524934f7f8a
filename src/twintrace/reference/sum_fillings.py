"""Fills a hole whose value is a sum, one factor at a time.

An *atom* is a factor that is no unknown. The attacker can deduce a sum exactly if the rows of its frame give the atoms
that it cannot deduce one by one. An unknown is *owned* if it is the value of an earlier open hole, and so is deducible.
"""

from collections.abc import Iterator

from twintrace.algebra.sums import factors, sum_of
from twintrace.concrete.attacker.frames import Frame
from twintrace.model.terms import Term, substitute, subterms
from twintrace.model.theory import Xor
from twintrace.reference.fillings import Filling
from twintrace.reference.unification import instance, is_unknown, lone_unknowns, new_variable, unifiers

_TANGLED = "an input is both a factor of a sum and deep inside another of its factors"


def recipe_at_hand(frame: Frame, value: Term, owners: dict[Term, Term]) -> Term | None:
    """A recipe that gives `value` however the holes in `owners` are filled. No other recipe need then be tried."""
    if any(is_unknown(part) and part not in owners for part in subterms(value)):
        return None
    return frame.deduce(instance(frame.theory, substitute(value, owners), {}))


class SumFiller:
    """The next step for `hole`, whose `value` is a sum. `frame` is what the attacker had at the hole's first use."""

    def __init__(self, state: Filling, hole: Term, value: Term, frame: Frame, owners: dict[Term, Term]) -> None:
        assert frame.span
        self._state, self._hole, self._value, self._frame, self._owners = state, hole, value, frame, owners
        self._span, self._xor = frame.span, frame.span.xor
        self._owed = state.owed.get(hole, frozenset())
        # These are the factors that have no source yet.
        self._left = factors(self._xor, instance(frame.theory, sum_of(self._xor, [value, *self._owed]), state.unifier))

    def steps(self) -> Iterator[Filling | str]:
        """The states that follow. A text in their place says why some may be missing."""
        state, hole = self._state, self._hole
        if free := [each for each in lone_unknowns(self._xor, self._value) if each not in self._owners]:
            yield self._renamed(free[0], self._value)._replace(owed=state.owed | {hole: frozenset()})
        elif not self._left:
            if recipe := self._span.recipe_for(sum_of(self._xor, self._owed), {}):
                yield state.filled(hole, recipe)
        elif known := [part for part in self._left if recipe_at_hand(self._frame, part, self._owners)]:
            yield self._split(known[0])
        elif not any(map(is_unknown, self._left)):
            yield from min([list(self._sources(atom)) for atom in self._left], key=len)
        else:
            yield from self._around_unknowns()

    def _around_unknowns(self) -> Iterator[Filling | str]:
        """The steps for a sum such as `y + h(y)`, whose unknown factors all occur inside its atoms too.

        An atom may cancel against the value of such an unknown. The largest atom cannot, if each of the unknowns is
        inside an atom at a place where it cannot cancel. Any atom may be the largest.
        """
        atoms = [part for part in self._left if not is_unknown(part)]
        lasting = _lasting_parts(self._xor, atoms)
        if buried := [part for part in self._left if is_unknown(part) and part not in lasting]:
            if inner := next((part for part in lasting if buried[0] in lone_unknowns(self._xor, part)), None):
                yield self._renamed(buried[0], inner)
                return
            yield _TANGLED
        for atom in atoms:
            yield from self._sources(atom)

    def _sources(self, atom: Term) -> Iterator[Filling]:
        """The ways to account for `atom`: it is deducible by itself, cancels another atom, or is a factor of a row."""
        state, theory = self._state, self._frame.theory
        if not atom.symbol.private or atom.symbol in self._frame.entries:
            yield self._split(atom)
        for other in self._left:
            if other is not atom and other.symbol == atom.symbol:
                yield from (state._replace(unifier=each) for each in unifiers(theory, atom, other, state.unifier))
        for factor in self._span.lacking():
            if factor.symbol == atom.symbol:
                owed = state.owed | {self._hole: self._owed ^ {factor}}
                for unifier in unifiers(theory, atom, factor, state.unifier):
                    yield state._replace(unifier=unifier, owed=owed)

    def _split(self, factor: Term) -> Filling:
        """Fill the hole with the sum of two new ones: one for `factor`, and one for the rest."""
        (own, rest), after = self._state.with_holes(self._hole, [factor, sum_of(self._xor, [self._value, factor])])
        return after._replace(owed=after.owed | {rest: self._owed}).filled(self._hole, self._xor.plus(own, rest))

    def _renamed(self, unknown: Term, total: Term) -> Filling:
        """Change variables so that the sum `total` becomes a new variable. `unknown` occurs in it only as a factor."""
        value = sum_of(self._xor, [new_variable(), total, unknown])
        return self._state._replace(unifier=self._state.unifier | {unknown: value})


def _lasting_parts(xor: Xor, atoms: list[Term]) -> list[Term]:
    """The subterms of `atoms` that stay inside them under every substitution.

    A factor of a sum stays if no other factor is an unknown, or has the same head symbol.
    """
    found = list(atoms)
    for part in found:
        below = list(part.arguments)
        if part.symbol == xor.plus:
            parts = factors(xor, part)
            heads = [each.symbol for each in parts]
            below = [] if any(map(is_unknown, parts)) else [each for each in parts if heads.count(each.symbol) == 1]
        found += [each for each in below if each not in found]
    return found
