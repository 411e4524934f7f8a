"""Gives a constructor to each list of component types that the tuples of a model have."""

from collections import Counter
from collections.abc import Collection, Sequence

from twintrace.model.terms import Symbol
from twintrace.model.typed import typed_tuple
from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.types.environment import NAT, Environment, Type


class Typing:
    """Tells the resolver what the types of a model add to its terms. `tuples` lists the component types of all tuples.

    If all the tuples of one size have the same types, they stay plain tuples, which the searches match faster. Those
    that hold a number never do, so that `numbers.py` sees from the rules where one is taken out of a message.
    """

    def __init__(self, scope: Scope, environment: Environment, tuples: Collection[tuple[Type, ...]]) -> None:
        self.environment = environment
        self._own_nat = scope.unused(NAT.name)
        sizes = Counter(map(len, tuples))
        self.constructors: dict[tuple[Type | None, ...], Symbol] = {
            types: typed_tuple([self._name(each) for each in types])
            for types in tuples
            if sizes[len(types)] > 1 or NAT in types
        }

    def constructor(self, components: Sequence[Tree]) -> Symbol | None:
        """The constructor for a tuple of these terms or patterns, or None if it stays a plain tuple."""
        return self.constructors.get(tuple(map(self.environment.type_of, components)))

    def name_of(self, tree: Tree) -> str | None:
        """The name of the type of a term or a pattern. None for a term that always fails."""
        found = self.environment.type_of(tree)
        return found and self._name(found)

    def _name(self, type_: Type) -> str:
        return self._own_nat if type_.name == NAT.name and not type_.is_built_in else type_.name
