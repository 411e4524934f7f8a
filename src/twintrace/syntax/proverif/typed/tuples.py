"""Gives a constructor to each kind of tuple of a model, and a tag to each type of its messages."""

from collections import Counter
from collections.abc import Sequence

from twintrace.model.terms import Symbol
from twintrace.model.typed import tag, typed_tuple
from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.types.environment import NAT, Environment, Type


class Typing:
    """Tells the resolver what the types of a model add to its terms.

    `environment` has the types that are found as the resolver reads, and `whole` those of the whole model.

    If all the tuples of one size have the same types, they stay plain tuples, which the searches match faster. Those
    that hold a number never do, so that `numbers.py` sees from the rules where one is taken out of a message.
    """

    def __init__(self, scope: Scope, environment: Environment, whole: Environment) -> None:
        self.environment = environment
        self._own_nat = scope.unused(NAT.name)
        sizes = Counter(map(len, whole.tuples))
        self.constructors: dict[tuple[Type | None, ...], Symbol] = {
            types: typed_tuple([self._name(each) for each in types])
            for types in whole.tuples
            if sizes[len(types)] > 1 or NAT in types
        }
        self.tags: dict[Type | None, Symbol] = {each: tag(self._name(each)) for each in whole.messages}

    def constructor(self, components: Sequence[Tree]) -> Symbol | None:
        """The constructor for a tuple of these terms or patterns, or None if it stays a plain tuple."""
        return self.constructors.get(tuple(map(self.environment.type_of, components)))

    def are_known(self, components: Sequence[Tree]) -> bool:
        return all(map(self.environment.type_of, components))

    def tag(self, message: Tree) -> Symbol | None:
        """The tag for a term that is sent, or a pattern that is received. None for one that always fails."""
        return self.tags.get(self.environment.type_of(message))

    def _name(self, type_: Type) -> str:
        return self._own_nat if type_.name == NAT.name and not type_.is_built_in else type_.name
