"""Changes to a model that cannot change its verdict."""

from dataclasses import replace

from tests.support.generated.cases import Rule
from tests.support.generated.generator import swap
from tests.support.generated.trees import TUPLE, Node, mirror, side

# Words that mean something to Prolog or to a verifier written in it.
AWKWARD = ("true", "fail", "none", "block", "halt", "is", "mod", "X", "Y'", "bad", "since", "entry", "call", "tuple")


def doubled(case):
    """The left process against itself."""
    return replace(case, pair=side(case.pair, 0))


def swapped(case):
    """The sides exchanged, which keeps the verdict of an equivalence only."""
    return replace(case, pair=swap(case.pair))


def reordered(case):
    """The threads of the left process, and the rules, in reverse order."""
    return replace(case, pair=mirror(case.pair), mirrored=not case.mirrored, rules=case.rules[::-1])


def renamed(case):
    """Every identifier replaced. The channels end up in reverse order, both by spelling and by declaration."""
    old = sorted({term.head for term in case.terms()} - {TUPLE}, reverse=True)
    names = {name: f"z{number:03}" for number, name in enumerate(old)}
    names |= zip((name for name in old if not name.startswith("c")), AWKWARD, strict=False)

    def rename(tree):
        return Node(names.get(tree.head, tree.head), tuple(map(rename, tree.parts)))

    return replace(
        case,
        atoms=tuple((keyword, names[name]) for keyword, name in reversed(case.atoms) if name in names),
        private=frozenset(names[name] for name in case.private if name in names),
        rules=tuple(Rule(keyword, rename(left), rename(right)) for keyword, left, right in case.rules),
        pair=rename(case.pair),
    )
