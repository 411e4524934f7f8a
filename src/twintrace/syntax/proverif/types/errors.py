"""Collects type errors, and words them as warnings."""

from collections import Counter
from collections.abc import Sequence

from twintrace.model.errors import InputError
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.types.environment import Inferred, fits
from twintrace.syntax.source import Site

_MOST_WARNINGS = 5


class TypeErrors:
    """The errors of a model and its libraries. Offsets are in the text that `scope` is reading."""

    def __init__(self, scope: Scope) -> None:
        self.expansion: Site | None = None  # the outermost `expand` that is being read
        self.first: InputError | None = None  # the error to raise if the model has no meaning without its types
        self._scope = scope
        self._sites: set[Site] = set()
        self._warnings: list[str] = []

    def add(self, offset: int, problem: str) -> None:
        """Note an error, unless one is known at this place, as it may be from an earlier expansion of a `def`."""
        site = self._scope.site(offset)
        if site not in self._sites and len(self._warnings) < _MOST_WARNINGS:
            line, column = site.source.place(offset)
            where = f"line {line}, column {column}" + (f" of {site.source.file}" if site.source.is_library else "")
            if self.expansion:
                where += f", as expanded at {self.expansion.cite()}"
            self._warnings.append(f"ProVerif would refuse the types at {where}: {problem}.")
            expanded = f"as expanded at {self.expansion.cite()}, " if self.expansion else ""
            hint = "under `set ignoreTypes = false`, only a well-typed model has a meaning"
            self.first = self.first or site.error(expanded + problem, hint)
        self._sites.add(site)

    def expect(self, offset: int, subject: str, given: Inferred, expected: Inferred, advice: str = "") -> None:
        if not fits(given, expected):
            self.add(offset, f"{subject} has the type {given}, where {expected} is expected{advice}")

    def expect_each(
        self, offsets: Sequence[int], noun: str, owner: str, given: Sequence[Inferred], expected: Sequence[Inferred]
    ) -> None:
        """Compare the arguments of `owner`, or its columns, with their declared types. Only the first misfit is noted.

        If their number is wrong, the reader refuses the model, so that is no error here.
        """
        if len(given) != len(expected):
            return
        if wrong := [place for place, each in enumerate(given) if not fits(each, expected[place])]:
            first, advice = wrong[0], ""
            if Counter([given[place] for place in wrong]) == Counter([expected[place] for place in wrong]):
                advice = f". The {noun}s would fit in another order"
                if len(wrong) == 2:
                    advice = f". Swapping {noun}s {first + 1} and {wrong[1] + 1} would fit"
            self.expect(offsets[first], f"{noun} {first + 1} of {owner}", given[first], expected[first], advice)

    def same(self, offset: int, subjects: str, one: Inferred, other: Inferred) -> Inferred:
        """The type that two things must share."""
        if fits(one, other):
            return one or other
        self.add(offset, f"{subjects} must have one type, but have {one} and {other}")
        return None

    def warnings(self) -> tuple[str, ...]:
        more = len(self._sites) - len(self._warnings)
        rest = f"ProVerif would refuse the types at {more:,} more place{'s' * (more > 1)}."
        return (*self._warnings, *[rest] * bool(more))
