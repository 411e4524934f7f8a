"""The edits that make mutants of a Python file. Each drops one statement, or fixes the value of one condition."""

import ast
from copy import deepcopy
from itertools import accumulate


def edits(file):
    """For each function: its name, its code without comments, and its edits as (what, start, end, replacement)."""
    data = file.read_bytes()
    line_starts = [0, *accumulate(map(len, data.splitlines(keepends=True)))]

    def offset(line, column):
        """`ast` counts columns in bytes, and a mutant counts characters."""
        return len(data[: line_starts[line - 1] + column].decode())

    def edit(node, replacement):
        text = ast.unparse(node)
        what = f"without `{text}`" if replacement == "pass" else f"{replacement} for `{text}`"
        start, end = offset(node.lineno, node.col_offset), offset(node.end_lineno, node.end_col_offset)
        return f"{what} (line {node.lineno})", start, end, replacement

    for function in _functions(ast.parse(data)):
        found = [edit(*change) for node in ast.walk(function) for change in _changes(node)]
        yield function.name, ast.unparse(_WithoutText().visit(deepcopy(function))), found


def _functions(scope):
    for node in scope.body:
        if isinstance(node, ast.ClassDef):
            yield from _functions(node)
        elif isinstance(node, ast.FunctionDef):
            yield node


def _changes(node):
    """Pairs of `node`, or a part of it, and the text that may replace that."""
    match node:
        case ast.Expr(value=ast.Call(func=ast.Name(id="assert_never" | "tick" | "check_deadline"))):
            pass  # These bear on no verdict.
        case ast.Expr(value=ast.Call() | ast.Yield() | ast.YieldFrom()) | ast.AugAssign():
            yield node, "pass"
        case ast.Assign(targets=[ast.Subscript()]):
            yield node, "pass"
        case ast.If(body=[ast.Raise()]):
            yield node.test, "False"  # With True, any test would fail.
        case ast.If() | ast.IfExp():
            yield from [(node.test, "True"), (node.test, "False")]
        case ast.BoolOp():
            yield from [(operand, str(isinstance(node.op, ast.And))) for operand in node.values]
        case ast.comprehension():
            yield from [(condition, "True") for condition in node.ifs]
        case ast.match_case(guard=guard) if guard:
            yield guard, "True"
        case ast.Call(func=ast.Name(id="all" | "any")):
            yield node, "True"


class _WithoutText(ast.NodeTransformer):
    """Removes docstrings, and empties every other string."""

    def visit_Expr(self, node):
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Constant(self, node):
        return ast.Constant("") if isinstance(node.value, str) else node

    def visit_JoinedStr(self, _):
        return ast.Constant("")
