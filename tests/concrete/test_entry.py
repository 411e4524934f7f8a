"""The kernel takes an `Attack` as replayed, so only the code that has run one may construct it."""

import ast
from pathlib import Path

import twintrace


def test_only_replay_constructs_an_attack():
    root = Path(twintrace.__file__).parent
    constructing = {
        path.relative_to(root).as_posix()
        for path in root.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "Attack"
    }
    assert constructing == {"concrete/replay/rivals.py", "attacks/claims/evidence.py"}
