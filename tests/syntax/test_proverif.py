"""What the reader of ProVerif's language refuses, skips and finds in libraries."""

import pytest

import twintrace
from twintrace import InputError

HEADER = "free c: channel. const a, b: bitstring. free k: bitstring [private]. fun h(bitstring): bitstring.\n"
MAIN = " process out(c, choice[a, b])"


def read(text, **options):
    return twintrace.parse(HEADER + text, "m.pv", **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("event e. @restriction event(e) ==> false." + MAIN, "`restriction` on an equivalence is not supported"),
        ("pred p(bitstring). process if @p(a) then 0", "the predicate `p`, declared with `pred`, is not supported"),
        ("@set keyCompromise = strict." + MAIN, "`set keyCompromise = strict` is not supported"),
        ("@set attacker = pasive." + MAIN, "`pasive` is no value of `attacker`"),
        ("free n: bitstring [private @= no]." + MAIN, "unexpected `=`"),
        ("fun w(bitstring): bitstring [data @= false]." + MAIN, "unexpected `=`"),
        ("process sync @0; 0", "at least 1"),
        ("process out(c, @65535)", "a number is at most 2,000"),
        ("process in(c, x: nat); out(c, @x + x)", "one side of `+` must be a numeral"),
        ("process in(c, x: nat); out(c, @3 - x)", "the right side of `-` must be a numeral"),
        ("process in(c, @choice[x: bitstring, y: bitstring])", "`choice` in a pattern"),
        ("process @let x: bitstring suchthat p(x) in 0", "`let ... suchthat`"),
        ("table t(bitstring). process out(c, choice[a, @insert t(a); a])", "`insert` inside a `choice`"),
        ("table t(bitstring). process out(c, choice[a, @get t(x) in x])", "`get` inside a `choice`"),
        (
            "table t(bitstring). process get t(x) suchthat @new n: bitstring; n = x in out(c, choice[a, b])",
            "`new` in the test",
        ),
        ("equation forall x: bitstring; @h(x) = (x, h(x))." + MAIN, "neither direction"),
        ("reduc forall x: bitstring; @g(x, x) = fail otherwise g(a, a) = a." + MAIN, "gives `fail`"),
        ("reduc @g(k) = a." + MAIN, "holds the free name `k`"),
        ("fun w(bitstring): bitstring [@data, private]." + MAIN, "cannot be `data`"),
        ("table @h(bitstring)." + MAIN, "`h` is already declared, on line 1"),
        ("process let @h(x) = a in 0", "no data constructor"),
        ("let Unused = out(c, @d)." + MAIN, "`d` is not declared"),
        ("process out(c, @h(a, b))", "takes 1 argument"),
        ("let P = @P. process P", "the process `P` is not declared"),
        ("def D() { expand @D(). } expand D()." + MAIN, "expands itself"),
        ("def D() { const s: bitstring. } expand D(). process out(c, @s)", "`s` is not declared"),
        ("let P = @phase 1; out(c, choice[a, b]). process phase 1; P", "does not come after phase 1"),
        ("weaksecret @a. process 0", "not a private free name"),
        ("noninterf k. process out(c, @choice[a, b])", "cannot be used with `noninterf`"),
        ("@noninterf k among (a, h(k)). process 0", "a secret of the same query"),
        ("@process 0", "asks nothing"),
        ("query attacker(k) @weaksecret k. process 0", "unexpected `weaksecret`"),
        ("@(* (* *) process 0", "never ends"),
    ],
)
def test_refused_at_the_mark(text, message):
    with pytest.raises(InputError) as refusal:
        read(text.replace("@", ""))
    assert message in refusal.value.message
    assert (refusal.value.line, refusal.value.column) == (2, text.index("@") + 1)


def doubling(first, step, times=60):
    return first + "".join(step.format(new=number + 1, old=number) for number in range(times))


@pytest.mark.parametrize(
    "text",
    [
        doubling("let P0 = out(c, choice[a, b]).", "let P{new} = P{old} | P{old}.") + "process P60",
        doubling("let P0 = out(c, choice[a, b]).", "let P{new} = if a = b then P{old} else P{old}.") + "process P60",
        doubling("def D0() {}", "def D{new}() {{ expand D{old}(). expand D{old}(). }}") + "expand D60()." + MAIN,
        doubling("letfun f0 = new n: bitstring; n.", "letfun f{new} = (f{old}, f{old}).")
        + "process out(c, choice[a, f60])",
        doubling("letfun f0 = a.", "letfun f{new} = h(f{old}).", 2100) + "process out(c, choice[a, f2100])",
        "process out(c, (" + "(if a = b then a else b), " * 60 + "choice[a, b]))",
        "process " + "out(c, a); " * 2100 + "0",
        "process out(c, " + "h(" * 2100 + "a" + ")" * 2101,
    ],
    ids=range(8),
)
def test_limits(text, monkeypatch):
    monkeypatch.setattr("twintrace.syntax.proverif.scope.MAX_WORK", 30_000)
    with pytest.raises(InputError, match="more than") as refusal:
        read(text)
    assert refusal.value.line == 2


@pytest.mark.parametrize("step", ["out(c, choice[a, b]); ", "let x = choice[a, b] in ", "if a = choice[a, b] then "])
def test_a_long_role_is_read(step):
    assert read("process " + step * 1900 + "0").queries


def test_queries_are_numbered_and_others_noted_once():
    model = read(
        "set verboseClauses = none. not attacker(new n). nounif x: bitstring; attacker( *x) / -5000. param N.\n"
        "query attacker(k). weaksecret k. query x: bitstring; attacker(x) ==> x = a. noninterf k. process 0"
    )
    assert [(query.number, query.title) for query in model.queries] == [(1, "weaksecret k"), (2, "noninterf k")]
    (note,) = model.warnings
    assert note.startswith("2 `query` declarations, from line 3 on, were skipped")


def test_a_library_is_read_first_and_has_its_own_positions(tmp_path):
    library = tmp_path / "crypto.pvl"
    library.write_text("\n\n\n\nlet Say(d: channel, x: bitstring) = out(d, x).")
    (query,) = read("process Say(c, choice[a, b])", lib=[tmp_path / "crypto"]).queries
    assert tuple(query.left.origin) == (2, 9, "Say")
    library.write_text("\n\n\nconst d: key.")
    with pytest.raises(InputError) as refusal:
        read(MAIN, lib=[library])
    assert (refusal.value.file, refusal.value.line) == (str(library), 4)


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("crypto", ["crypto.pvl", "crypto"]),
        ("crypto.pv", ["crypto.pv.pvl", "crypto.pv"]),
        ("crypto.pvl", ["crypto.pvl", "crypto.pvl.pvl"]),
        ("crypto.PVL", ["crypto.PVL", "crypto.PVL.pvl"]),
        ("crypto.txt", ["crypto.txt"]),
    ],
)
def test_a_library_is_the_first_of_these_files(tmp_path, name, files):
    for number, file in enumerate(files):
        (tmp_path / file).write_text(f"const from_{number}: bitstring.")
    assert read(MAIN, lib=[tmp_path / name]).theory.symbols[0].name == "from_0"


def test_a_default_library_is_offered_if_there_is_one(tmp_path):
    def hint():
        with pytest.raises(InputError) as refusal:
            read("process out(c, seal(choice[a, b]))")
        return refusal.value.hint

    assert "--lib default" not in hint()
    (tmp_path / "default.pvl").write_text("fun seal(bitstring): bitstring.")
    assert "--lib default" in hint()


def test_the_language_overrides_the_name():
    assert twintrace.parse(HEADER + MAIN, language="proverif").language == "proverif"
    assert twintrace.parse("query trace_equiv(0, 0).", "m.pv", language="dps").language == "dps"
    for options in ({"language": "pv"}, {"lib": "one.pvl"}, {"lib": ["one.pvl"]}):
        with pytest.raises(InputError, match=r"language|lib"):
            twintrace.parse("query trace_equiv(0, 0).", **options)
