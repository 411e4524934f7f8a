"""Merges the clauses of the copies of a role, which differ only in their names.

The name of the n-th copy becomes `m(..., n)`, with one functor `m` for all copies, and then n becomes a variable. The
renaming is one to one, so each clause of the model, once renamed, is an instance of a merged clause. That holds whether
or not the copies really are alike, so the aliases may be guessed.
"""

from collections.abc import Mapping
from dataclasses import replace

from twintrace.algebra.horn.messages import Algebra, Bindings
from twintrace.clock import check_deadline
from twintrace.kernel.goals import RefusedError
from twintrace.model.horn import Alias, Clause, Message, Negative, Path, Translation
from twintrace.model.terms import Symbol


class _Renaming:
    """The new terms of one clause, or of the patterns of one negative. `copies` has the variable of each number."""

    def __init__(self) -> None:
        self.terms: Bindings = {}
        self.copies: dict[int, Message] = {}
        self.variables = 0


class Merging:
    """Renames the names of `translation`, whose messages come from `algebra`. A name with no alias stays."""

    def __init__(self, algebra: Algebra, aliases: Mapping[str, Alias], translation: Translation) -> None:
        if len(set(aliases.values())) < len(aliases) or not translation.names.issuperset(aliases):
            raise RefusedError("the aliases do not rename names one to one")
        self._algebra = algebra
        self._aliases = aliases
        self._translation = translation
        self._variables: list[Message] = []
        self._names = set(translation.names)

    def translation(self) -> Translation:
        sources: dict[Clause, Symbol | Path] = {}
        for clause, source in zip(self._translation.clauses, self._translation.sources, strict=True):
            sources.setdefault(self.clause(clause), source)
        names = frozenset(self._names)
        return replace(self._translation, clauses=tuple(sources), names=names, sources=tuple(sources.values()))

    def clause(self, clause: Clause) -> Clause:
        """`clause` merged. Variables are numbered in order of appearance, so the copies of a role give one clause."""
        check_deadline()
        own = _Renaming()

        def walk(message: Message) -> Message:
            return self._walk(message, own)

        conclusion = clause.conclusion
        return Clause(
            tuple([(walk(left), walk(right), phase) for left, right, phase in clause.hypotheses]),
            tuple([self._negative(negative, own) for negative in clause.negatives]),
            tuple([(walk(key), walk(left), walk(right)) for key, left, right in clause.marks]),
            conclusion and (walk(conclusion[0]), walk(conclusion[1]), conclusion[2]),
        )

    def _negative(self, negative: Negative, own: _Renaming) -> Negative:
        """Merges a negative, and keeps each copy's number in its patterns equal to that number in the clause.

        Without that link, "differs from this copy's name" would become "differs from the name of every copy".
        """
        local = _Renaming()
        terms = [self._walk(term, own) for term in negative.terms]
        patterns = [self._walk(pattern, local) for pattern in negative.patterns]
        numbers = [self._copy(number, own) for number in local.copies]
        return Negative((*terms, *numbers), (*patterns, *local.copies.values()))

    def _walk(self, message: Message, renaming: _Renaming) -> Message:
        if (result := renaming.terms.get(message)) is None:
            functor, parts = message.functor, [self._walk(part, renaming) for part in message.arguments]
            if alias := self._aliases.get(functor):
                self._names.add(functor := f"m{alias.number}_{len(parts)}_{len(alias.copies)}")
                parts += [self._copy(number, renaming) for number in alias.copies]
            result = self._algebra.message(functor, tuple(parts)) if functor else self._variable(renaming)
            renaming.terms[message] = result
        return result

    def _copy(self, number: int, renaming: _Renaming) -> Message:
        if number not in renaming.copies:
            renaming.copies[number] = self._variable(renaming)
        return renaming.copies[number]

    def _variable(self, renaming: _Renaming) -> Message:
        if renaming.variables == len(self._variables):
            self._variables.append(self._algebra.variable())
        renaming.variables += 1
        return self._variables[renaming.variables - 1]
