"""Guesses which `!`s to unfold, so that each side has partners for the threads of the other."""

from collections import Counter

from twintrace.model.limits import remembering
from twintrace.model.processes import Insert, Let, New, Parallel, Process, Replicate, nodes
from twintrace.model.theory import Theory
from twintrace.procedures.pairing.likeness import Likeness


def shortfall(theory: Theory, own: Process, other: Process) -> dict[Process, tuple[int, int]]:
    """How to unfold the `!`s of `own`, so that it has as many threads of each kind as `other`.

    It maps a `!P` to the number of threads like `!P` that `own` lacks, and the number like `P` that it lacks.
    """
    likeness = Likeness(theory)
    surplus = Counter([likeness.fingerprints(thread) for thread in _threads(other)])
    surplus.subtract([likeness.fingerprints(thread) for thread in _threads(own)])
    lacking: Counter[int] = Counter()
    for fingerprints, count in surplus.items():
        lacking[fingerprints.skeleton] += count
    replications = [node for node in nodes(own) if isinstance(node, Replicate)]
    spare: dict[Process, tuple[int, int]] = {}
    for node in sorted(replications, key=lambda node: -surplus[likeness.fingerprints(node)]):
        more, copies = (max(0, lacking.pop(likeness.fingerprints(one).skeleton, 0)) for one in (node, node.then))
        if more or copies:
            spare[node] = more, copies
    return spare


def longest_chain(*processes: Process) -> int:
    """The most `!`s that stand one below the other, with nothing but `new`s, tests and `insert`s between them."""

    @remembering
    def length(node: Process) -> int:
        if isinstance(node, New | Let | Insert | Replicate):
            return isinstance(node, Replicate) + length(node.then)
        return 0

    return max([length(node) for node in nodes(*processes)])


def _threads(process: Process) -> list[Process]:
    """Each `!` in `process` and each branch of a `|`, or `process` itself if it has neither."""
    found = list(nodes(process))
    branches = [_past_names(branch) for node in found if isinstance(node, Parallel) for branch in node.branches]
    listed = set(branches)
    return [*branches, *[node for node in found if isinstance(node, Replicate) and node not in listed]] or [process]


def _past_names(process: Process) -> Process:
    while isinstance(process, New):
        process = process.then
    return process
