"""Unification modulo the commutation equations and sums. The holes of a trace (its invented names) are variables."""

from collections.abc import Iterator
from itertools import combinations, count

from twintrace.algebra.commutation import least_form
from twintrace.algebra.sums import factors, sum_of
from twintrace.concrete.attacker.covers import Entry, placeholders_in
from twintrace.model.terms import Kind, Term, substitute, subterms, variable
from twintrace.model.theory import Theory, Xor

Unifier = dict[Term, Term]
"""A substitution in triangular form: a value may contain variables that are themselves keys."""

_Branch = tuple[Unifier, list[tuple[Term, Term]], set[tuple[Term, Term]]]
"""A unifier so far, the pairs of terms that it has yet to make equal, and the pairs that it has already handled."""

_numbers = count(1)


def is_unknown(term: Term) -> bool:
    return term.symbol.kind in (Kind.VARIABLE, Kind.INVENTED)


def binds_hole(unifier: Unifier) -> bool:
    return any(unknown.symbol.kind is Kind.INVENTED for unknown in unifier)


def resolve(term: Term, unifier: Unifier) -> Term:
    """Follow the bindings of `unifier` from `term` until the result is unbound. Its arguments are not resolved."""
    while term in unifier:
        term = unifier[term]
    return term


def instance(theory: Theory, term: Term, unifier: Unifier) -> Term:
    """`term` under `unifier`, with each sum and each commutation in its least form. No rule is applied."""
    done: dict[Term, Term] = {}

    def visit(top: Term) -> Term:
        for part in subterms(top, skip=done):
            arguments = tuple([done[inner] for inner in part.arguments])
            if part in unifier:
                done[part] = visit(unifier[part])
            elif theory.xor and part.symbol == theory.xor.plus:
                done[part] = sum_of(theory.xor, arguments)
            else:
                done[part] = least_form(theory, Term(part.symbol, arguments))
        return done[top]

    return visit(term)


def lone_unknowns(xor: Xor, total: Term) -> list[Term]:
    """The unknowns that are a factor of `total`, and occur in no other factor."""
    parts = factors(xor, total)
    inside = set(subterms(*[inner for part in parts for inner in part.arguments]))
    return [part for part in parts if is_unknown(part) and part not in inside]


def unifiers(theory: Theory, one: Term, other: Term, unifier: Unifier) -> Iterator[Unifier]:
    """The most general extensions of `unifier` that make the two terms equal modulo commutation and sums."""
    xor = theory.xor
    branches: list[_Branch] = [(unifier.copy(), [(one, other)], set())]
    while branches:
        unifier, pairs, done = branches.pop()
        while pairs:
            one, other = (resolve(term, unifier) for term in pairs.pop())
            if one is other or (one, other) in done:
                continue
            done.add((one, other))
            if not is_unknown(one) or other.symbol.kind is Kind.VARIABLE:  # Bind a variable rather than a hole.
                one, other = other, one
            if xor and (xor.plus in (one.symbol, other.symbol) or (is_unknown(one) and _occurs(one, other, unifier))):
                for extended in _cancelling(theory, xor, xor.plus(one, other), unifier):
                    branches.append((extended.copy(), pairs.copy(), set(done)))
                break
            if is_unknown(one):
                if _occurs(one, other, unifier):
                    break
                unifier[one] = other
            elif one.symbol == other.symbol:
                for form, extended in commuted(theory, one, unifier) if theory.commutations else ():
                    branches.append((extended, [*pairs, *zip(form.arguments, other.arguments, strict=True)], set(done)))
                pairs += zip(one.arguments, other.arguments, strict=True)
            else:
                break
        else:
            yield unifier


def _cancelling(theory: Theory, xor: Xor, total: Term, unifier: Unifier) -> Iterator[Unifier]:
    """The most general extensions of `unifier` under which the sum `total` is zero.

    An *atom* is a subterm that is neither a sum nor an unknown. Each step removes an unknown or an atom.
    """
    total = instance(theory, total, unifier)
    parts = factors(xor, total)
    if not parts:
        yield unifier
        return
    if lone := lone_unknowns(xor, total):
        unknown = max(lone, key=lambda each: (each.symbol.kind is Kind.VARIABLE, each.symbol.number))
        yield unifier | {unknown: sum_of(xor, [total, unknown])}
        return
    if not any(map(is_unknown, parts)):
        pairs = min([[(one, other) for other in parts if _are_alike(one, other)] for one in parts], key=len)
    elif shift := _shift(theory, xor, total):
        yield from _cancelling(theory, xor, total, unifier | shift)
        return
    else:
        atoms = [part for part in subterms(total) if part.arguments and part.symbol != xor.plus]
        pairs = [pair for pair in combinations(atoms, 2) if _are_alike(*pair)]
    for one, other in pairs:
        for extended in unifiers(theory, one, other, unifier):
            yield from _cancelling(theory, xor, total, extended)


def _are_alike(one: Term, other: Term) -> bool:
    return one is not other and one.symbol == other.symbol


def _shift(theory: Theory, xor: Xor, total: Term) -> Unifier | None:
    """A change of variables that removes an atom from `total`, by adding that atom to some unknowns.

    For example, `x + h(x+y)` becomes `x'` with `x = x' + h(x'+y')` and `y = y' + h(x'+y')`. If a solution keeps all the
    atoms apart then there is such a change, for its largest atom: that one must cancel wherever it is a factor.
    """
    atoms = [part for part in subterms(total) if not is_unknown(part) and part.symbol not in xor]
    sums = [set(factors(xor, each)) for each in (total, *[inner for atom in atoms for inner in atom.arguments])]
    unknowns = [part for part in subterms(total) if is_unknown(part)]
    for size in range(1, len(unknowns) + 1):
        for shifted in combinations(unknowns, size):
            is_odd = [len(each.intersection(shifted)) % 2 == 1 for each in sums]
            for atom in atoms:
                if is_odd == [atom in each for each in sums]:
                    renaming = {unknown: new_variable() for unknown in shifted}
                    added = instance(theory, atom, renaming)
                    return {unknown: sum_of(xor, [new, added]) for unknown, new in renaming.items()}
    return None


def commuted(theory: Theory, term: Term, unifier: Unifier) -> Iterator[tuple[Term, Unifier]]:
    """Each way to commute `term` at its top: the commuted term, and the extension of `unifier` that allows it.

    The extension is a most general unifier of `term` with the left side of a commutation equation.
    """
    for equation in theory.commutations.get(term.symbol, ()):
        renaming = {part: new_variable() for part in subterms(equation.left) if is_unknown(part)}
        for extended in unifiers(Theory((), {}, xor=theory.xor), term, substitute(equation.left, renaming), unifier):
            yield substitute(equation.right, renaming), extended


def new_variable() -> Term:
    return variable("_", next(_numbers))


def opened(entry: Entry) -> tuple[Term, dict[Term, Term]]:
    """The message of `entry` with a new variable for each placeholder, and the variable for each placeholder."""
    choices = {name: new_variable() for name in placeholders_in(entry.message)} if entry.is_open else {}
    return substitute(entry.message, choices) if choices else entry.message, choices


def _occurs(unknown: Term, term: Term, unifier: Unifier) -> bool:
    stack, seen = [term], set()
    while stack:
        part = resolve(stack.pop(), unifier)
        if part not in seen:
            seen.add(part)
            stack += part.arguments
    return unknown in seen
