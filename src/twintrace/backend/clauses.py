"""Writes Prolog clauses in which each shared subterm appears only once.

The length of a clause is then linear in the number of distinct subterms.
"""

from collections import Counter
from collections.abc import Iterator

from twintrace.backend.symbols import Functors
from twintrace.clock import tick
from twintrace.model.terms import Kind, Term, subterms

# A Prolog term to be written. A tuple is a functor with its arguments, a list is a Prolog list, and a string is written
# as it is.
Tree = str | Term | tuple["Tree", ...] | list["Tree"]

_MAX_INLINE_DEPTH = 50


def terms_of(tree: Tree) -> Iterator[Term]:
    stack = [tree]
    while stack:
        top = stack.pop()
        if isinstance(top, Term):
            yield top
        elif not isinstance(top, str):
            stack += reversed(top)


class Writer:
    """Writes one `Tree` as Prolog `text`.

    Variables are numbered in order of appearance, so trees that are equal up to renaming get the same text.
    """

    def __init__(self, functors: Functors, tree: Tree) -> None:
        self.variables: dict[Term, str] = {}
        self._texts: dict[Term, str] = {}
        self._definitions: list[str] = []
        self._write_terms(functors, list(terms_of(tree)))
        self.text = self._write(tree)

    @property
    def body(self) -> str:
        """The clause body that builds the shared subterms, such as `:-D0=f(V0)`, or "" if none is needed.

        They are built in the body because Prolog would store each occurrence in a clause's head separately.
        """
        return ":-" + ",".join(self._definitions) if self._definitions else ""

    def _write_terms(self, functors: Functors, roots: list[Term]) -> None:
        terms = list(subterms(*roots))
        uses = Counter(roots + [argument for term in terms for argument in term.arguments])
        depths: dict[Term, int] = {}
        for term in terms:
            if term.symbol.kind == Kind.VARIABLE:
                text = self.variables[term] = f"V{len(self.variables)}"
            else:
                text = functors.name(term.symbol)
            if term.arguments:
                text += f"({','.join([self._texts[argument] for argument in term.arguments])})"
                depth = 1 + max([depths.get(argument, 0) for argument in term.arguments])
                if uses[term] > 1 or depth > _MAX_INLINE_DEPTH:
                    name = f"D{len(self._definitions)}"
                    self._definitions.append(f"{name}={text}")
                    text = name
                else:
                    depths[term] = depth
            self._texts[term] = text

    def _write(self, tree: Tree) -> str:
        if isinstance(tree, str):
            return tree
        if isinstance(tree, Term):
            return self._texts[tree]
        tick()
        parts = [self._write(part) for part in tree]
        if isinstance(tree, list):
            return f"[{','.join(parts)}]"
        return f"{parts[0]}({','.join(parts[1:])})" if len(parts) > 1 else parts[0]
