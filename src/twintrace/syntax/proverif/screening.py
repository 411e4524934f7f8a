"""Quick lower bounds on the size of a model, so that one that is past a limit is refused before it is built."""

import re
from collections.abc import Mapping

from twintrace.clock import check_deadline
from twintrace.model.limits import MAX_DEPTH, MAX_NODES, MAX_WORK
from twintrace.syntax.hints import too_many_nodes
from twintrace.syntax.lexer import scan
from twintrace.syntax.parser import Parser, Tree
from twintrace.syntax.proverif.scope import DefBlock
from twintrace.syntax.source import Site
from twintrace.syntax.tables import tables

NODES_HINT = "the limit applies after expanding macros, `letfun`s and the tests inside terms"

_SMALL = 100_000  # A file of at most this many characters is parsed quickly, so it is not screened.
_NODE_WORDS = frozenset(["in", "out", "new", "if", "let", "get", "insert", "phase", "!"])
_DECLARATION = r"(?<![^.])\s*+(?:let\s++([\w']++)[^.=]*+=|(process|equivalence)(?![\w']))([^.]*)"
_FIRST_WORD = r"[\s(]*+(?=([\w']+|!))"
_NEXT_WORD = r"(?:(?<!\|)\|(?!\|)|[;!]|(?<![\w'])(?:then|else|in)(?![\w']))" + _FIRST_WORD
# Only between the two processes of an `equivalence` does a process start right after another has ended.
_SECOND_PROCESS = r"(?:\)|(?<![\w'])0++)\s*+(?=[(!]|(?!(?:then|else|in|suchthat)(?![\w']))\w)"

# Reading a tree of one of these kinds counts towards the limit on expansion, `MAX_WORK`.
_CHARGED_TREES = frozenset(
    {"apply", "tuple", "choice", "equal", "unequal", "and", "or", "variable", "parts", "data"}
    | {"nil", "call", "replication", "new", "input", "output", "if", "let", "insert", "event", "phase"}
)
_SINGLE_DECLARATIONS = frozenset(["type", "fun", "table", "event", "letfun", "macro"])


def screen(parser: Parser) -> None:
    """Refuse a large file without parsing it, if a scan of its keywords already finds too many process nodes."""
    if len(parser.code) <= _SMALL:
        return
    code = parser.code
    for hidden in (tables("proverif").patterns["STRING"], r"\{[^{}]*\}"):  # Blank out strings and the bodies of `def`s.
        code = re.sub(hidden, lambda match: ".".ljust(len(match[0])), code)
    first_word, next_word = re.compile(_FIRST_WORD), re.compile(_NEXT_WORD)
    macros: dict[str, int] = {}

    def count(start: int, end: int, limit: int) -> tuple[int, int]:
        """Count the process nodes between two offsets, stopping once past `limit`.

        Also return the last one's offset.
        """
        nodes, last = 0, start
        first = first_word.match(code, start, end)
        for steps in ([first] if first else [], scan(next_word, code, start, end)):
            for step in steps:
                nodes, last = nodes + (step[1] in _NODE_WORDS or macros.get(step[1], 0)), step.end()
                if nodes > limit:
                    return min(nodes, 2 * MAX_NODES + 1), last
        return nodes, last

    for declaration in scan(re.compile(_DECLARATION), code):
        start, end = declaration.span(3)
        if declaration[1]:
            macros[declaration[1]], _ = count(start, end, 2 * MAX_NODES)
            continue
        sides, limit = [(start, end)], MAX_NODES
        if declaration[2] == "equivalence":
            if split := re.compile(_SECOND_PROCESS).search(code, start, end):
                sides = [(start, split.end()), (split.end(), end)]
            else:
                limit *= 2
        for start, end in sides:
            nodes, last = count(start, end, limit)
            if nodes > limit:
                raise too_many_nodes(Site(parser.source, last), NODES_HINT)


class ExpansionCosts:
    """Lower bounds on the work, as `Scope.spend` counts it, of expanding each `def`. Each is computed only once."""

    def __init__(self, def_blocks: Mapping[str, DefBlock]) -> None:
        self._def_blocks = def_blocks
        self._costs: dict[str, int] = {}

    def least(self, name: str, depth: int = 0) -> int:
        """A lower bound on the work of expanding the `def` called `name`.

        A `def` that is undeclared, recursive or nested too deeply adds nothing here. Expanding it reports the error.
        """
        if name not in self._costs and name in self._def_blocks and depth <= MAX_DEPTH:
            self._costs[name] = 0
            block = self._def_blocks[name]
            self._costs[name] = min(sum([self._item(block, item, depth) for item in block.items]), MAX_WORK + 1)
        return self._costs.get(name, 0)

    def _item(self, block: DefBlock, item: Tree, depth: int) -> int:
        check_deadline()
        kind, _, *parts = item
        if kind == "expand":
            callee = block.parser.word(parts[0])
            return 1 + len(parts[1]) + self.least(callee, depth + 1)
        if kind in ("free", "const", "channel"):
            return 1 + len(parts[0])
        return 1 + (kind in _SINGLE_DECLARATIONS) + (_charged(parts[-1]) if kind in ("letfun", "macro") else 0)


def _charged(body: Tree) -> int:
    count, stack = 0, [body]
    while stack:
        tree = stack.pop()
        if isinstance(tree, tuple):
            count += tree[0] in _CHARGED_TREES
            stack += tree[2:]
        elif isinstance(tree, list):
            stack += tree
    return count
