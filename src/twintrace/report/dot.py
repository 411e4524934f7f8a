"""The tree of blocks as a Graphviz drawing, with dependency arrows and pruned branches."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from twintrace.model.explorations import Dependency, Exploration, SymbolicTrace
from twintrace.report.lines import printable

Move = tuple[str, ...]

_PREAMBLE = """digraph blocks {
  graph [fontname="Helvetica", fontsize=11, labelloc=b, nodesep=0.45, ranksep=0.45, ordering=out, pad=0.2];
  node [fontname="Helvetica", fontsize=11, shape=box, style=rounded];
  edge [arrowhead=none];
  n0 [shape=point, width=0.12];"""
_LEGEND = (
    "An arrow leads from a block to the earlier block whose output it must use; dashed arrows mean one of several.",
    "A grey block is pruned: no solution meets its dependencies.",
)
_PRUNED = 'style="rounded,dashed", color=gray60, fontcolor=gray50'
_ON_ONE = 'constraint=false, arrowhead=normal, color="#1d4ed8", penwidth=1.4'
_ON_SEVERAL = 'constraint=false, arrowhead=normal, color="#dc2626", penwidth=1.4, style=dashed'


@dataclass(slots=True)
class _Block:
    number: int
    parent: int
    move: Move
    pruned: bool = True
    # Each key is one dependency constraint of this block, as the numbers of the blocks whose outputs would meet it.
    arrows: dict[tuple[int, ...], None] = field(default_factory=dict)


def render_dot(exploration: Exploration) -> str:
    lines = [_PREAMBLE, f"  label={_label([' ', f'Rules: {exploration.rules}', *_LEGEND])};"]
    for block in _merge(exploration.traces):
        lines += _statements(block)
    return "\n".join([*lines, "}", ""])


def _merge(traces: Iterable[SymbolicTrace]) -> Iterable[_Block]:
    """Merge the traces into a tree, with a block for each distinct sequence of moves.

    A block counts as pruned only if every constraint system that passes through it is pruned.
    """
    blocks: dict[tuple[int, Move], _Block] = {}
    for trace in traces:
        path: list[_Block] = []
        for move, dependency in zip(trace.moves, trace.dependencies, strict=True):
            parent = path[-1].number if path else 0
            block = blocks.setdefault((parent, move), _Block(len(blocks) + 1, parent, move))
            block.pruned &= trace.pruned
            if dependency:
                block.arrows[_targets(dependency, path)] = None
            path.append(block)
    return blocks.values()


def _targets(dependency: Dependency, earlier: list[_Block]) -> tuple[int, ...]:
    endings = tuple(f",{handle})" for handle in dependency.handles)
    return tuple(block.number for block in earlier if any(action.endswith(endings) for action in block.move))


def _statements(block: _Block) -> Iterator[str]:
    yield f"  n{block.number} [label={_label(block.move)}{', ' + _PRUNED if block.pruned else ''}];"
    yield f"  n{block.parent} -> n{block.number}{' [style=dashed, color=gray60]' if block.pruned else ''};"
    for targets in block.arrows:
        for target in targets:
            yield f"  n{block.number} -> n{target} [{_ON_ONE if len(targets) == 1 else _ON_SEVERAL}];"


def _label(lines: Iterable[str]) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'
