"""Turns the tree of a query into a `Property`, and notes the events that the process must get for it.

- `secret x` says that the attacker never knows an argument of the event that follows each binding of x.
- `new n` is a variable, which is the argument of the event that follows each `new n`.
- `table(t(M))` is the event that follows each `insert`.
- `mess(N, M)` holds if a thread receives M on N, which an event follows, or else if the attacker knows both N and M.
  That covers what the attacker sends, and what it receives.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import Literal

from twintrace.model.limits import MAX_DEPTH, MAX_PATTERN_SYMBOLS, MAX_PHASE
from twintrace.model.numbers import ZERO
from twintrace.model.properties import (
    FALSE,
    AllOf,
    AnyOf,
    Compares,
    Formula,
    Happens,
    Knows,
    Nested,
    Premise,
    Property,
    atoms,
    event_symbol,
    is_added_event,
    terms_of,
)
from twintrace.model.terms import Kind, Term, size, substitute, subterms, tuple_symbol
from twintrace.syntax.hints import check_arity, nearest, too_late_a_phase
from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif.claims.watching import Binders, Watch
from twintrace.syntax.proverif.forms import EMPTY, Plain, Refused
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.resolution import Resolver
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.types.inference import without_parentheses
from twintrace.syntax.source import Site, quote

_Relation = Literal["=", "<>", "<", "<="]
# Each kind of comparison has its relation, and whether its operands change places.
_RELATIONS: dict[str, tuple[_Relation, bool]] = {
    "equal": ("=", False),
    "unequal": ("<>", False),
    "less": ("<", False),
    "at_most": ("<=", False),
    "greater": ("<", True),
    "at_least": ("<=", True),
}
_OPPOSITES: dict[_Relation, _Relation] = {"=": "<>", "<>": "=", "<": "<=", "<=": "<"}
_MOST_PREMISES = 64
_FACTS = "write `attacker(M)`, `event(e(M))`, `table(t(M))` or `mess(N, M)`"
_USE_AN_EVENT = "put an event at that place in the process, and ask about the event"
_OWN_VARIABLES = "each expansion of a `def` has variables of its own: put the query where that variable is bound"


class FormulaReader:
    """Reads one query or restriction. `watch` collects the events that it needs."""

    def __init__(self, scope: Scope, resolver: Resolver, binders: Binders) -> None:
        self.watch = Watch()
        self._scope = scope
        self._resolver = resolver
        self._binders = binders
        self._times: set[Term] = set()  # the variables of the type `time`
        self._named: dict[Term, Term] = {}  # the value of each variable that a `let` binds
        self._made: dict[Term, Happens] = {}  # the variable that stands for each `new n`, and the event that makes it
        self._in_premise: set[Term] = set()

    def secret(self, name: int) -> Property:
        word, value = self._bound_name(name), self._scope.new_variable("value")
        bound = Happens(self.watch.binding(word)(value))
        return Property(((bound, Knows(value, self._binders.last_phase)),))

    def bound_names(self, offsets: Sequence[int]) -> frozenset[str]:
        return frozenset(map(self._bound_name, offsets))

    def claim(self, groups: list[Tree], tree: Tree) -> Property:
        """The claim of the query `tree`, whose variables are declared in `groups`."""
        scope = self._scope
        variables = list(scope.parameters(groups))
        types = [scope.name(group[3]) for group in groups for _ in group[2]]
        self._times = {variable for variable, type_ in zip(variables, types, strict=True) if type_ == "time"}
        scope.bind(variables)
        while (tree := without_parentheses(tree))[0] == "named":
            tree = self._enter_let(tree)[0]
        site = scope.site(tree[1])
        cases, conditions = self._premise(tree[2] if tree[0] == "implies" else tree)
        if not cases:
            raise site.error("this query has no fact", _FACTS)
        if prod(map(len, cases)) > _MOST_PREMISES:
            raise unsupported(site, "a query with so many `mess` facts", _USE_AN_EVENT)
        facts = [fact for each in cases for case in each for fact in case]
        made = self._makers([term for fact in facts for term in terms_of(fact)])
        self._in_premise = set(subterms(*[term for fact in (*facts, *made) for term in terms_of(fact)]))
        conclusion = self._conclusion(tree[3]) if tree[0] == "implies" else FALSE
        if conditions:  # `F && x <> M ==> H` says the same as `F ==> H || x = M`.
            conclusion = AnyOf((*[conclusion] * (conclusion != FALSE), *map(self._opposite, conditions)))
        premises = [tuple([fact for case in chosen for fact in case]) for chosen in product(*cases)]
        if any(isinstance(atom, Happens) and atom.injective for atom in atoms(conclusion)):
            premises = [self._marked(site, premises)]
        self._check_times(site, [*facts, *atoms(conclusion)])
        return Property(tuple([(*premise, *made) for premise in premises]), conclusion)

    def _bound_name(self, offset: int) -> str:
        word, name = self._scope.parser.word(offset), self._expanded(offset)
        if name not in self._binders.variables:
            hint = self._nearest(word, self._binders.variables, "name a variable, or a name that a `new` makes")
            if self._scope.name(offset) in self._scope.functions:
                hint = f"for a free name, ask {quote(f'attacker({word})')}"
            raise self._scope.site(offset).error(f"the process binds no {quote(word)}", hint)
        return name

    def _expanded(self, offset: int) -> str:
        return self._scope.expanded(self._scope.parser.word(offset))

    def _nearest(self, word: str, names: Iterable[str], otherwise: str) -> str:
        """A hint for a `word` that stands for none of these `names` of binders."""
        spellings = [self._binders.variables[name] for name in names]
        return _OWN_VARIABLES if word in spellings else nearest(word, spellings, otherwise)

    def _enter_let(self, tree: Tree) -> tuple[Tree, list[tuple[str, Term | None]]]:
        """Bind the variable of a `let`. Return its body, and what the variable shadows."""
        variable = self._scope.new_variable(self._scope.parser.word(tree[2]))
        self._named[variable] = self._term(tree[3])
        return tree[4], self._scope.bind([variable])

    def _premise(self, tree: Tree) -> tuple[list[list[Premise]], list[tuple[Site, Compares]]]:
        """For each fact of a premise, the ways in which it may hold. Then its comparisons, each with its site."""
        cases, conditions = [], []
        for part in _operands(tree, "and"):
            if part[0] == "named":
                body, hidden = self._enter_let(part)
                inner = self._premise(body)
                self._scope.unbind(hidden)
                cases += inner[0]
                conditions += inner[1]
            elif part[0] in _RELATIONS:
                conditions.append((self._scope.site(part[1]), self._comparison(part)))
            elif part[0] in ("or", "implies"):
                construct = f"`{'||' if part[0] == 'or' else '==>'}` in a premise"
                raise unsupported(self._scope.site(part[1]), construct, "ask one query for each case")
            else:
                cases.append(self._fact(part, in_premise=True))
        return cases, conditions

    def _opposite(self, condition: tuple[Site, Compares]) -> Compares:
        site, test = condition
        if any(part not in self._in_premise for part in _variables(test.left, test.right)):
            raise site.error("this comparison has a variable that no fact before `==>` has", "use it in a fact too")
        if test.relation in ("=", "<>"):
            return replace(test, relation=_OPPOSITES[test.relation])
        if not test.on_times:  # A message that is no number fails both this test and the opposite one.
            raise unsupported(site, "a comparison of numbers in a premise", "move the opposite one after `==>`")
        return Compares(test.right, _OPPOSITES[test.relation], test.left, True)

    def _marked(self, site: Site, premises: list[Premise]) -> Premise:
        """The premise of an injective query. If it marks no event, it gets a mark on each that the query names."""
        if len(premises) > 1:
            raise unsupported(site, "`mess` in the premise of an injective query", _USE_AN_EVENT)
        [premise] = premises
        events = [fact for fact in premise if isinstance(fact, Happens) and not is_added_event(fact.event.symbol)]
        if not events:
            raise site.error("an `inj-event` after `==>` needs an event before it", "write `event` in its place")
        if any(event.injective for event in events) or not self.watch.symbols():
            return premise
        return (*[replace(event, injective=True) for event in events], *[f for f in premise if f not in events])

    def _conclusion(self, tree: Tree, depth: int = 0) -> Formula:
        tree, scope = without_parentheses(tree), self._scope
        site = scope.site(tree[1])
        if depth > MAX_DEPTH:
            raise site.source.too_deep(site.offset, "this conclusion")
        match tree:
            case ("named", *_):
                body, hidden = self._enter_let(tree)
                formula = self._conclusion(body, depth + 1)
                scope.unbind(hidden)
                return formula
            case ("and" | "or" as kind, *_):
                parts = tuple([self._conclusion(part, depth + 1) for part in _operands(tree, kind)])
                return AllOf(parts) if kind == "and" else AnyOf(parts)
            case ("implies", _, left, right):
                [[witness]] = self._fact(without_parentheses(left), in_premise=False)
                if not isinstance(witness, Happens):
                    raise site.error("a nested `==>` must follow one event", "write `(event(e) ==> ...)`")
                return self._with_makers(Nested(witness, self._conclusion(right, depth + 1)), terms_of(witness))
            case ("apply", _, name) if scope.parser.word(name) in ("true", "false"):
                return AllOf(()) if scope.parser.word(name) == "true" else FALSE
            case ("apply", _, name, [inside]) if scope.name(name) == "is_nat" and "is_nat" not in scope.functions:
                scope.has_numbers = True
                atom: Knows | Happens | Compares = Compares(ZERO, "<=", self._term(inside))
            case (kind, *_) if kind in _RELATIONS:
                atom = self._comparison(tree)
                if atom.relation != "=" and self._makers(terms_of(atom)):
                    raise unsupported(site, "`new` in a comparison other than `=`", _USE_AN_EVENT)
            case _:
                [[atom]] = self._fact(tree, in_premise=False)
        return self._with_makers(atom, terms_of(atom))

    def _with_makers(self, formula: Formula, terms: Sequence[Term]) -> Formula:
        makers = self._makers(terms)
        return AllOf((formula, *makers)) if makers else formula

    def _makers(self, terms: Sequence[Term]) -> list[Happens]:
        """The events that make the names in `terms` that are written `new n`, apart from those of the premise."""
        found: dict[Term, Happens] = {}
        pending = list(terms)
        while pending:
            for part in subterms(pending.pop()):
                if part in self._made and part not in found and part not in self._in_premise:
                    found[part] = self._made[part]
                    pending.append(found[part].event)
        return list(found.values())

    def _comparison(self, tree: Tree) -> Compares:
        relation, is_turned = _RELATIONS[tree[0]]
        times = [self._time(without_parentheses(side)) for side in tree[2:]]
        if any(times) and not all(times):
            raise self._scope.site(tree[1]).error("a `time` can only be compared with another")
        left, right = [time or self._term(side) for time, side in zip(times, tree[2:], strict=True)]
        self._scope.has_numbers |= relation in ("<", "<=") and not any(times)
        return Compares(right, relation, left, any(times)) if is_turned else Compares(left, relation, right, any(times))

    def _time(self, tree: Tree) -> Term | None:
        """The variable of the type `time` that `tree` is, if it is one."""
        if tree[0] != "apply" or tree[3:]:
            return None
        variable = self._scope.variables.get(self._scope.key(self._scope.parser.word(tree[2])))
        return variable if variable in self._times else None

    def _check_times(self, site: Site, found: Sequence[Knows | Happens | Compares]) -> None:
        named = {atom.time for atom in found if not isinstance(atom, Compares)}
        for atom in found:
            for time in terms_of(atom) if isinstance(atom, Compares) and atom.on_times else ():
                if time not in named:
                    hint = f"write {quote(f'@{time}')} after a fact"
                    raise site.error(f"the time {quote(str(time))} is that of no fact", hint)

    def _fact(self, tree: Tree, in_premise: bool) -> list[Premise]:
        """The ways in which a fact may hold. Outside a premise there is one, which is one `Knows` or `Happens`."""
        scope, site = self._scope, self._scope.site(tree[1])
        time, phase = None, self._binders.last_phase
        if tree[0] == "timed":
            if not (time := self._time(("apply", tree[3], tree[3]))):
                hint = f"declare it, as in {quote(f'query {scope.parser.word(tree[3])}: time; ...')}"
                raise scope.site(tree[3]).error("a variable of the type `time` must follow `@`", hint)
            tree = tree[2]
        if tree[0] == "phased":
            if tree[2][0] in ("happens", "injective"):
                raise site.error("an event has no `phase`", "only `attacker`, `mess` and `table` do")
            if (phase := scope.parser.number(tree[3])) > MAX_PHASE:
                raise too_late_a_phase(scope.site(tree[3]))
            tree = tree[2]
        known_by = min(phase, self._binders.last_phase)
        word = scope.parser.word(tree[1])
        if tree[0] in ("happens", "injective"):
            name, trees = self._applied(tree[-1], "an event")
            check_arity(scope.parser, name, scope.find(scope.events, name, "the event"), len(trees))
            event = event_symbol(scope.event_name(name), len(trees))(*map(self._term, trees))
            return [(Happens(event, tree[0] == "injective", time),)]
        if tree[0] == "apply" and word == "attacker":
            check_arity(scope.parser, tree[1], 1, len(tree[3]) if tree[3:] else 0)
            return [(Knows(self._term(tree[3][0]), known_by, time),)]
        if tree[0] != "row" and (tree[0], word) != ("apply", "mess"):
            if tree[0] == "apply" and scope.name(tree[1]) in scope.predicates:
                raise scope.predicate_refusal(tree[1])
            raise site.error(f"{quote(word)} starts no fact", nearest(word, ("attacker", "event", "mess"), _FACTS))
        if time or not in_premise:
            raise unsupported(site, f"`{word}` " + ("with `@`" if time else "in a conclusion"), _USE_AN_EVENT)
        if tree[0] == "row":
            name, trees = self._applied(tree[-1], "a table")
            table = scope.find(scope.tables, name, "the table")
            check_arity(scope.parser, name, table.columns, len(trees))
            columns = [self._term(column) for column in trees]  # A row is a plain tuple, whatever their types are.
            row = tuple_symbol(len(columns))(*columns) if columns[1:] else columns[0] if columns else EMPTY
            return [(Happens(self.watch.row(table, known_by)(row)),)]
        check_arity(scope.parser, tree[1], 2, len(tree[3]) if tree[3:] else 0)
        channel, message = map(self._term, tree[3])
        received = Happens(self.watch.message(channel, phase)(channel, message))
        return [(received,), (Knows(channel, known_by), Knows(message, known_by))]

    def _applied(self, tree: Tree, noun: str) -> tuple[int, list[Tree]]:
        if (tree := without_parentheses(tree))[0] != "apply":
            raise self._scope.site(tree[1]).error(f"the name of {noun} must stand here")
        return tree[2], tree[3] if tree[3:] else []

    def _term(self, tree: Tree) -> Term:
        form = self._resolver.term_of_query(tree, self._special)
        if isinstance(form, Refused):
            raise form.error
        if not isinstance(form, Plain) or any(part.symbol.kind is Kind.DESTRUCTOR for part in subterms(form.term)):
            hint = "it has no destructor, `letfun` or test: write the message that one would give"
            raise form.at.site.error("a term in a query is made of names, variables and constructors", hint)
        if time := next((part for part in subterms(form.term) if part in self._times), None):
            raise form.at.site.error(f"the time {quote(str(time))} is no message", "use it after `@`, or compare it")
        term = substitute(form.term, self._named)
        if size(term) > MAX_PATTERN_SYMBOLS:
            message = f"with its `let`s written out, this term has more than {MAX_PATTERN_SYMBOLS:,} symbols"
            raise form.at.site.error(message)
        return term

    def _special(self, tree: Tree) -> Term:
        """Read a part of a term that a process cannot hold."""
        if tree[0] == "made":
            return self._new(tree[2], tree[3])
        if tree[0] != "named":
            raise self._scope.site(tree[1]).error("a fact is no message", "join facts with `&&`")
        body, hidden = self._enter_let(tree)
        term = self._term(body)
        self._scope.unbind(hidden)
        return term

    def _new(self, offset: int, selectors: list[Tree]) -> Term:
        scope, word, binder = self._scope, self._scope.parser.word(offset), self._expanded(offset)
        if binder not in self._binders.names:
            hint = self._nearest(word, self._binders.names, "for a free name, leave `new` out")
            raise scope.site(offset).error(f"the process has no {quote('new ' + word)}", hint)
        for kind, at, *_ in selectors:
            if kind == "session":
                raise unsupported(scope.site(at), "`!n = i` after `new`", "select sessions by an earlier variable")
            if self._expanded(at) not in self._binders.names[binder]:
                message = f"{quote(scope.parser.word(at))} is not in scope at {quote('new ' + word)}"
                raise scope.site(at).error(message, "name an earlier variable of its macro, without `or fail`")
        values = [self._term(selector[-1]) for selector in selectors]
        name = scope.new_variable(word)
        maker = self.watch.name(binder, tuple([self._expanded(selector[1]) for selector in selectors]))
        self._made[name] = Happens(maker(name, *values))
        return name


def _operands(tree: Tree, kind: str) -> Iterator[Tree]:
    """The operands of a chain of `&&`s or of `||`s, from left to right."""
    stack = [tree]
    while stack:
        if (top := without_parentheses(stack.pop()))[0] == kind:
            stack += top[3], top[2]
        else:
            yield top


def _variables(*terms: Term) -> list[Term]:
    return [part for part in subterms(*terms) if part.symbol.kind is Kind.VARIABLE]
