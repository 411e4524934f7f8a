"""A model at a limit is read, and one just past it is refused with a position."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.syntax.models import model_text, read
from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_ARITY, MAX_BYTES, MAX_CALL_DEPTH, MAX_DEPTH, MAX_NODES
from twintrace.syntax.dps import processes, screening
from twintrace.syntax.reader import parse

PADDING = " " * 200_000  # makes a file large enough to be screened before it is parsed


def nest(opening, inside, closing, times):
    return opening * times + inside + closing * times


def macros(first, step, count, parameters=""):
    """P0 to P`count`, each made of the one before, which `step` calls P."""
    rest = "".join(f"let P{n + 1}{parameters} = {step.replace('P', f'P{n}')}.\n" for n in range(count))
    return f"let P0{parameters} = {first}.\n{rest}"


DEEP = {
    "actions": lambda n: model_text("out(c,a); " * n + "0"),
    "tests": lambda n: model_text("if a = b then 0 else " * n + "0"),
    "inequalities": lambda n: model_text("if a <> b then " * n + "0"),
    "inputs into patterns": lambda n: model_text("in(c,=a); " * (n // 2) + "new n; " * (n % 2) + "0"),
    "copies": lambda n: model_text("!^1 " * n + "0"),
    "threads": lambda n: model_text(nest("(0 | ", "0", ")", n)),
    "operators": lambda n: model_text("0" + "".join(" |+"[1 + k % 2] + "0" for k in range(n))),
    "parentheses": lambda n: model_text(nest("(", "0", ")", n + 1)),
    "term": lambda n: model_text(f"out(c, {nest('h(', 'a', ')', n)})"),
    "pattern": lambda n: model_text(f"let {nest('(x,', 'y', ')', n)} = a in 0"),
    "rule": lambda n: model_text("0", f"reduc d({nest('h(', 'x', ')', n - 1)}) -> x."),
    "process through macros": lambda n: model_text(f"P{n - 1}", macros("out(c,a)", "out(c,a); P", n - 1)),
    "term through macros": lambda n: model_text(f"P{n - 1}(h(a))", macros("out(c,x)", "P(h(x))", n - 1, "(x)")),
    "all at once": lambda n: model_text(
        nest("(new n; ", f"(P{MAX_CALL_DEPTH - 1}({nest('h(', 'n', ')', n)}))", ")", MAX_DEPTH),
        macros("0", "P(x)", MAX_CALL_DEPTH - 1, "(x)"),
    ),
}


@pytest.mark.parametrize("padding", ["", PADDING], ids=["small", "large"])
@pytest.mark.parametrize("shape", DEEP)
def test_depth(shape, padding):
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(parse, DEEP[shape](MAX_DEPTH) + padding).result().queries
    with pytest.raises(InputError, match=r"^<text>:\d+:\d+: .* nested more than 2,000 deep"):
        parse(DEEP[shape](MAX_DEPTH + 1) + padding)


def test_nodes():
    assert len(read(f"!^{MAX_NODES} out(c,a)").branches) == MAX_NODES
    with pytest.raises(InputError, match=r":3:21: at `200001` the process has more than 200,000 nodes"):
        read(f"!^{MAX_NODES + 1} out(c,a)")


def test_many_threads_are_not_nesting():
    assert len(read(" | ".join(["out(c,a)"] * 3 * MAX_DEPTH)).branches) == 3 * MAX_DEPTH


def test_a_long_table_of_rules():
    constants = ", ".join(f"k{n}" for n in range(2001))
    rules = "; ".join(f"next(k{n}) -> k{n + 1}" for n in range(2000))
    theory = parse(model_text("0", f"const {constants}. reduc {rules}.")).theory
    assert len(theory.rules[theory.symbols[-1]]) == 2000


HOSTILE = {
    "bytes": (lambda: model_text("0") + "\n" * MAX_BYTES, "longer than 5,000,000 bytes"),
    "bytes, not characters": (lambda: model_text("0") + "//" + "é" * (MAX_BYTES // 2), "longer than"),
    "calls": (lambda: model_text(f"P{MAX_CALL_DEPTH}", macros("0", "P", MAX_CALL_DEPTH)), "more than 5,000 deep"),
    "macro bomb": (lambda: model_text("P99", macros("0", "P | P", 99)), "more than 200,000 nodes"),
    "copies of copies": (lambda: model_text("!^1000 new n; !^1000 0"), "more than 200,000 nodes"),
    "inequalities that may fail": (lambda: model_text("if sdec(a,b) <> a then 0 else " * 40 + "0"), "200,000 nodes"),
    "digits": (lambda: model_text(f"!^{'9' * 10_000} 0"), "more than 200,000 nodes"),
    "threads": (lambda: model_text("out(c,a) | " * MAX_NODES + "0"), "more than 200,000 nodes"),
    "arity": (lambda: f"fun f/{MAX_ARITY + 1}.", "the arity `10001` is more than"),
    "open brackets": (lambda: model_text("(" * 90_000), "nested more than"),
    "term bomb": (
        lambda: model_text("P16(a)", macros(f"out(c, {nest('h(', 'x', ')', 99)})", "P(h(x)) | P((x,x))", 16, "(x)")),
        "expands to more than 1,000,000",
    ),
    "queries": (lambda: "query trace_equiv(!^150000 0, 0)." * 9, "expands to more than 1,000,000"),
    "overlaps": (lambda: model_text("0", "reduc d(x) -> x" + "; d(x) -> x" * 999 + "."), "too many overlaps"),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_hostile(name):
    text, message = HOSTILE[name]
    with pytest.raises(InputError, match=rf"^<text>:\d+:\d+: .*{message}"):
        parse(text())


def random_process(rng, depth):
    if not depth:
        return rng.choice(["0", "in(c,x)", "M", "N(a, b)", "new M; out(M, (M, M))"])
    shape = rng.choice(
        [
            "({})",
            "({} | {})",
            "({} + {} | 0)",
            "!^3 {}",
            "in(c,then'); {}",
            "let (x, =a) = h(b) in {}",
            "if a = b then ({}) else {}",
            "in(c, (x, =a)); if x <> b then {}",
        ]
    )
    return shape.format(random_process(rng, depth - 1), random_process(rng, rng.randrange(depth)))


def is_accepted(text):
    try:
        return bool(parse(text))
    except InputError as error:
        assert "more than" in error.message
        return False


def test_screening_refuses_nothing_that_parsing_accepts(monkeypatch):
    for module in (processes, screening):
        monkeypatch.setattr(module, "MAX_NODES", 20)
        monkeypatch.setattr(module, "MAX_DEPTH", 6)
    rng = random.Random(1)
    declarations = "let M = !^2 out(c,a); 0. let N(x, y) = (M | in(x,y))."
    texts = [model_text(random_process(rng, rng.randint(2, 6)), declarations) for _ in range(600)]
    accepted = list(filter(is_accepted, texts))
    assert 100 < len(accepted) < 500
    monkeypatch.setattr(screening, "_SMALL", 0)
    assert all(map(is_accepted, accepted))
