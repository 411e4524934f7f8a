"""Reads the source's syntax trees: outside the kernel, no code gives a verdict or uses the kernel's private names."""

import ast
from dataclasses import fields
from pathlib import Path

import pytest

import twintrace
from twintrace.model.results import Result

SOURCE = Path(twintrace.__file__).parent
TREES = {path.relative_to(SOURCE): ast.parse(path.read_text(encoding="utf-8")) for path in SOURCE.rglob("*.py")}
VERDICT_POSITION = [field.name for field in fields(Result)].index("verdict")
GUARDED_FIELDS = {"verdict", "checked", "witnessed"}


def last_name(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_names(tree):
    """The functions, classes, variables and attributes of `self` that `tree` defines."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and last_name(node.value) == "self":
            yield node.attr


KERNEL_PRIVATE = {
    name
    for path, tree in TREES.items()
    if path.parts[0] == "kernel"
    for name in private_names(tree)
    if is_private(name)
}


def is_unknown(node):
    return isinstance(node, ast.Constant) and node.value == "unknown"


def gives_a_verdict(call):
    name, keywords = last_name(call.func), {keyword.arg: keyword.value for keyword in call.keywords}
    if name == "Result":
        leading = call.args[: VERDICT_POSITION + 1]
        verdict = keywords.pop("verdict", None) or (leading[-1] if leading[VERDICT_POSITION:] else None)
        is_hidden = None in keywords or any(isinstance(argument, ast.Starred) for argument in leading)
        return is_hidden or not is_unknown(verdict) or not GUARDED_FIELDS.isdisjoint(keywords)
    if name in ("replace", "__replace__"):
        return any(field in GUARDED_FIELDS and not is_unknown(value) for field, value in keywords.items())
    if name in ("setattr", "__setattr__"):
        return any(isinstance(one, ast.Constant) and one.value in GUARDED_FIELDS | KERNEL_PRIVATE for one in call.args)
    return name == "Judgement"


def is_breach(node, own_names):
    match node:
        case ast.Call():
            return gives_a_verdict(node)
        case ast.ImportFrom(module=module, names=names):
            from_kernel = "kernel" in (module or "").split(".")
            return any((from_kernel and is_private(one.name)) or (one.name == "Result" and one.asname) for one in names)
        case ast.Attribute(value=owner, attr=name):
            return name in KERNEL_PRIVATE and last_name(owner) != "self" and name not in own_names
        case ast.ClassDef(bases=bases):
            return any(last_name(base) in ("Result", "Judgement", "Goal", "Translator") for base in bases)
    return False


def breaches(tree):
    """A file may use a private name that it defines itself, even if the kernel has one with the same spelling."""
    own_names = set(private_names(tree))
    return [ast.unparse(node) for node in ast.walk(tree) if is_breach(node, own_names)]


def test_only_the_kernel_gives_verdicts():
    outside = {str(path): breaches(tree) for path, tree in TREES.items() if path.parts[0] != "kernel"}
    assert len(outside) > 100
    assert {path: found for path, found in outside.items() if found} == {}


@pytest.mark.parametrize(
    "code",
    [
        "Result(file, 1, kind, 'holds', engine, 0)",
        "results.Result(file, 1, kind, verdict=verdict)",
        "Result(*arguments, kind, kind, 'unknown')",
        "Result(**record)",
        "Result(file, 1, kind, 'unknown', engine, 0, checked='proof')",
        "replace(result, verdict='attack')",
        "dataclasses.replace(result, witnessed=True)",
        "object.__setattr__(result, 'verdict', 'holds')",
        "Judgement(key, problem, engine)",
        "from twintrace.kernel.verdicts import _KERNEL",
        "from twintrace.model.results import Result as Answer",
        "verdicts._KERNEL",
        "goal._problem = easier",
        "goal._reduced_to(easier)",
        "class Easier(Goal): pass",
    ],
)
def test_a_breach_is_noticed(code):
    assert breaches(ast.parse(code))


@pytest.mark.parametrize(
    "code", ["Result(file, 1, kind, 'unknown', engine, 0)", "replace(result, verdict='unknown')", "self._problem = one"]
)
def test_what_is_allowed_is_no_breach(code):
    assert not breaches(ast.parse(code))
