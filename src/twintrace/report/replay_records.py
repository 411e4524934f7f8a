"""A replayed trace as JSON data. Every key written here is public, and the whole can be replayed again."""

from dataclasses import replace

from twintrace.model.terms import Term, size
from twintrace.model.traces import Trace, recipes_of
from twintrace.model.typed import without_tags
from twintrace.report.records import FORMAT, LARGEST_RECIPE, Record, saved_attack, trace_record, xor_record
from twintrace.report.replays import Replayed
from twintrace.syntax.notation import Notation


def replay_record(replayed: Replayed) -> Record:
    """The JSON of `replay`."""
    replay, theory = replayed.replay, replayed.model.theory
    sides = {"left": replay.left, "right": replay.right}
    messages = [message for side in sides.values() for run in side.runs for message in run.frame]
    messages += [value for side in sides.values() if side.failed_test for value in side.failed_test.values]
    recipes = dict.fromkeys([*recipes_of(replay.trace), *recipes_of(replay.minimum or ())])
    oversized = [recipe for recipe in recipes if size(recipe) > LARGEST_RECIPE]
    notation = Notation([[*messages, *oversized]], theory, typed=bool(oversized))

    def write(recipe: Term) -> str:
        return notation.short(recipe) if recipe in oversized else str(without_tags(recipe))

    def actions(trace: Trace | None) -> list[Record] | None:
        return None if trace is None else trace_record(trace, write)

    followed = {
        name: {
            "steps": side.steps,
            "is_furthest": side.is_furthest,
            "runs": [{"frame": [notation.short(message) for message in run.frame]} for run in side.runs],
            "failed_test": (test := side.failed_test)
            and test._asdict() | {"values": [notation.short(value) for value in test.values]},
        }
        for name, side in sides.items()
    }
    blocks = [
        {
            "channel": write(block.channel),
            "recipes": [*map(write, block.recipes)],
            "handles": [*map(str, block.handles)],
        }
        for block in replay.blocks or ()
    ]
    return {
        "format": FORMAT,
        "file": replay.file,
        "query": replay.query,
        "kind": replay.kind,
        "verdict": replay.verdict,
        "semantics": replay.semantics,
        "copies": replay.copies,
        **xor_record(replayed.model),
        "trace": actions(replay.trace),
        "attack": saved_attack(replay.attack, replayed.model, replay.semantics),
        "unsettled": replay.unsettled,
        "incomplete": replay.incomplete,
        **followed,
        "blocks": None if replay.blocks is None else blocks,
        "minimal": replay.minimal,
        "minimum": actions(replay.minimum),
        "reason": replay.reason,
        "cut_short": replay.cut_short,
        "abbreviations": {name: notation.body(term) for name, term in notation.definitions().items()},
        "errors": [],
    }


def plain_replay_record(replayed: Replayed) -> Record:
    """Like `replay_record`, but quick: it has only the verdict and the traces."""
    replay = replayed.replay.without_runs()
    attack = replay.attack and replace(replay.attack, events=(), silent=(), rivals=(), violation=None)
    return replay_record(replace(replayed, replay=replace(replay, attack=attack)))
