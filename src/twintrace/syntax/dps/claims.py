"""Reads the queries `secrecy`, `reachability` and `correspondence`, each of which makes a claim about one process."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from twintrace.model.limits import MAX_DEPTH, MAX_PHASE, remembering
from twintrace.model.processes import New, Origin, Output, Phase, Process, nodes, with_children
from twintrace.model.properties import (
    EVENTS,
    FALSE,
    AllOf,
    AnyOf,
    Compares,
    Formula,
    Happens,
    Knows,
    Nested,
    Property,
    atoms,
    event_symbol,
)
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.syntax.dps.scope import Scope
from twintrace.syntax.dps.terms import read_term
from twintrace.syntax.hints import nearest, too_late_a_phase
from twintrace.syntax.parser import Tree, start_of
from twintrace.syntax.source import Site, quote

# Each sign has its relation, and whether its operands change places.
_RELATIONS: dict[str, tuple[Literal["=", "<>", "<", "<="], bool]] = {
    "=": ("=", False),
    "<>": ("<>", False),
    "<": ("<", False),
    "<=": ("<=", False),
    ">": ("<", True),
    ">=": ("<=", True),
}
_FACTS = "write `attacker(t)` or `event(e(t))`, and join several with `&&`"


class ClaimReader:
    """Reads the claim of one query about `process`. It sees the declarations of the whole file."""

    def __init__(self, scope: Scope, process: Process) -> None:
        self.made: dict[str, Symbol] = {}  # for the n of a `new n` in the claim, the event that must follow it
        self._scope = scope
        self._parser = scope.parser
        self._error = scope.parser.source.error
        self._names = {node.variable.symbol.name for node in nodes(process) if isinstance(node, New)}
        self._last_phase = max([node.number for node in nodes(process) if isinstance(node, Phase)], default=0)
        self._variables: dict[str, Symbol] = {}
        self._times: set[Term] = set()

    def secrecy(self, tree: Tree) -> Property:
        if isinstance(tree, int) or tree[0] != "made":
            return Property(((Knows(self._term(tree), self._last_phase),),))
        word = self._parser.word(tree[2])
        if word not in self._names:
            raise self._error(tree[2], f"the process has no {quote('new ' + word)}", nearest(word, self._names))
        name, self.made[word] = self._scope.new_variable(word)(), event_symbol(f"new {word}", 1, is_added=True)
        return Property(((Happens(self.made[word](name)), Knows(name, self._last_phase)),))

    def claim(
        self, universal: list[int], premise: Tree, existential: Sequence[int] = (), conclusion: Tree = None
    ) -> Property:
        """`forall universal; premise ==> exists existential; conclusion`. Without a conclusion, it is `false`."""
        self._declare(universal)
        self._find_times(premise)
        facts = tuple([self._fact(part) for part in _conjuncts(premise)])
        used = set(subterms(*[fact.message if isinstance(fact, Knows) else fact.event for fact in facts]))
        for offset in universal:
            if (variable := self._variables[self._parser.word(offset)]()) not in used | self._times:
                hint = "a variable that only the conclusion has is declared after `==>`, as in `exists y; ...`"
                raise self._error(offset, f"no fact of the premise has {quote(str(variable))}", hint)
        if conclusion is None:
            return Property((facts,))
        self._declare(existential)
        self._find_times(conclusion)
        for offset in universal:
            if self._variables[word := self._parser.word(offset)]() in used & self._times:
                raise self._error(offset, f"{quote(word)} is both a message and a time", "declare one for each")
        formula = self._formula(conclusion, 0)
        is_injective = any(isinstance(atom, Happens) and atom.injective for atom in atoms(formula))
        if is_injective and not any(isinstance(fact, Happens) for fact in facts):
            raise self._error(premise[1], "an `inj-event` after `==>` needs an event before it")
        return Property((facts,), formula)

    def _declare(self, offsets: Sequence[int]) -> None:
        for offset in offsets:
            if (word := self._parser.word(offset)) in self._variables:
                raise self._error(offset, f"{quote(word)} is declared twice", "rename one of the two")
            self._variables[word] = self._scope.new_variable(word)

    def _find_times(self, tree: Tree) -> None:
        """Note each variable that follows an `@`. It is a time, and no message."""
        pending = [tree]
        while pending:
            match pending.pop():
                case ("both" | "either" | "nested", _, left, right):
                    pending += left, right
                case ("happens" | "injective" | "knows", *_, [time]):
                    if (word := self._parser.word(time)) not in self._variables:
                        hint = "declare it after `forall`, or after `exists`"
                        raise self._error(time, f"{quote(word)} is no variable of this query", hint)
                    self._times.add(self._variables[word]())

    def _formula(self, tree: Tree, depth: int) -> Formula:
        if depth > MAX_DEPTH:
            raise self._parser.source.too_deep(tree[1], "this conclusion")
        match tree:
            case ("both" | "either" as kind, _, left, right):
                parts = self._formula(left, depth + 1), self._formula(right, depth + 1)
                return AllOf(parts) if kind == "both" else AnyOf(parts)
            case ("nested", offset, left, right):
                if not isinstance(witness := self._fact(left), Happens):
                    raise self._error(offset, "a nested `==>` must follow one event", "write `(event(e) ==> ...)`")
                return Nested(witness, self._formula(right, depth + 1))
            case ("never", _):
                return FALSE
            case ("compares", offset, left, (_, sign), right):
                relation, is_turned = _RELATIONS[self._parser.word(sign)]
                one, other = [self._term(side, may_be_time=True) for side in (left, right)][:: -1 if is_turned else 1]
                on_times = one in self._times
                if on_times != (other in self._times) or (relation in ("<", "<=") and not on_times):
                    raise self._error(offset, "a time can only be compared with a time, and only times have an order")
                return Compares(one, relation, other, on_times)
            case _:
                return self._fact(tree)

    def _fact(self, tree: Tree) -> Knows | Happens:
        if tree[0] not in ("happens", "injective", "knows"):
            raise self._error(tree[1], "a fact must stand here", _FACTS)
        time = self._variables[self._parser.word(tree[-1][0])]() if tree[-1] else None
        if tree[0] != "knows":
            name, arguments = tree[3], tree[4]
            event = self._scope.event(name, len(arguments))(*map(self._term, arguments))
            return Happens(event, tree[0] == "injective", time)
        phase = self._parser.number(tree[3][-1]) if tree[3] else self._last_phase
        if phase > MAX_PHASE:
            raise too_late_a_phase(Site(self._parser.source, tree[3][-1]))
        return Knows(self._term(tree[2]), min(phase, self._last_phase), time)

    def _term(self, tree: Tree, may_be_time: bool = False) -> Term:
        term = read_term(self._parser, self._lookup, tree)
        if not (may_be_time and term in self._times) and not self._times.isdisjoint(subterms(term)):
            raise self._error(start_of(tree), "a time is no message", "use it after `@`, or compare it with another")
        return term

    def _lookup(self, name: str, offset: int, depth: int) -> Symbol:
        if name not in self._variables and name not in self._scope.meanings:
            hint = "declare a variable after `forall`, or after `exists`"
            if name in self._names:
                hint += (
                    f"; to ask if the names that a `new` makes stay secret, write {quote(f'secrecy(P, new {name})')}"
                )
            known = [*self._variables, *self._scope.meanings]
            raise self._error(offset, f"{quote(name)} is not declared", f"{nearest(name, known)} {hint}".strip())
        symbol = self._variables.get(name) or self._scope.symbol(name, offset)
        if symbol.kind is Kind.DESTRUCTOR:
            raise self._error(offset, f"a query cannot hold the destructor {quote(name)}", "write the message it gives")
        return symbol


def _conjuncts(tree: Tree) -> Iterator[Tree]:
    pending = [tree]
    while pending:
        if (top := pending.pop())[0] == "both":
            pending += top[3], top[2]
        else:
            yield top


def with_made_names(process: Process, made: dict[str, Symbol], origin: Origin) -> Process:
    """`process` with the event `made[n]` after each `new n`. A `new` has no position, so these events get `origin`."""

    def lower(written: Process) -> Process:
        node = with_children(written, lowered)
        if isinstance(node, New) and (symbol := made.get(node.variable.symbol.name)):
            return replace(node, then=Output(EVENTS, symbol(node.variable), node.then, origin))
        return node

    lowered = remembering(lower)
    return lowered(process) if made else process
