"""Finite queries with a claim, and their verdicts. Each needs one rule of the exact procedures to be right."""

from twintrace.syntax.reader import parse

DECLARATIONS = """
free c: channel. free d: channel [private]. free a, b: bitstring. free k, s: bitstring [private].
fun h(bitstring): bitstring. fun senc(bitstring, bitstring): bitstring. fun line(bitstring): channel.
reduc forall m: bitstring, key: bitstring; sdec(senc(m, key), key) = m.
const g: bitstring. fun exp(bitstring, bitstring): bitstring.
table t(bitstring).
event begin(bitstring). event middle(bitstring). event end(bitstring). event counted(nat).
"""
VARIABLES = "x: bitstring, y: bitstring, n: nat, i: time, j: time"
COMMUTING = "equation forall x: bitstring, y: bitstring; exp(exp(g, x), y) = exp(exp(g, y), x)."
HEARD = "set privateCommOnPublicTerms = false."
PLAIN = "event(end(x)) ==> event(begin(x))"
INJECTIVE = "inj-event(end(x)) ==> inj-event(begin(x))"
KNOWN = "event(end(x)) ==> attacker(x)"

# Each case is a verdict, a query, the threads, and any further declarations.
CASES = {
    "a thread stops before its event": ("attack", PLAIN, ["out(c,k); event begin(a)", "in(c,=k); event end(a)"]),
    "an event guards an output": ("holds", PLAIN, ["event begin(a); out(c,k)", "in(c,=k); event end(a)"]),
    "an input makes the premise true": ("attack", "event(end(h(a)))", ["in(c,x:bitstring); event end(x)"]),
    "two premises share an input": (
        "attack",
        "event(begin(x)) && event(end(x))",
        ["in(c,x:bitstring); event begin(h(x))", "in(c,y:bitstring); event end(y)"],
    ),
    "only an event holds the input that needs a later output": (
        "attack",
        "event(begin(s)) && event(end(k))",
        ["in(c,x:bitstring); event begin(x)", "in(c,=a); out(c,(s,k))", "in(c,y:bitstring); event end(y)"],
    ),
    "an input makes a message known": ("attack", "attacker(senc(h(x),k))", ["in(c,x:bitstring); out(c,senc(x,k))"]),
    "a message is known only in a later phase": (
        "holds",
        "event(end(x)) && attacker(x) phase 0",
        ["phase 1; out(c,s); in(c,=s); event end(s)"],
    ),
    "inputs falsify two disequalities": (
        "attack",
        "event(end((x,y))) ==> x <> a || y <> h(x)",
        ["in(c,x:bitstring); in(c,y:bitstring); event end((x,y))"],
    ),
    "a test protects a disequality": (
        "holds",
        "event(end((x,y))) ==> x <> a || y <> h(x)",
        ["in(c,x:bitstring); in(c,y:bitstring); if y <> h(a) then event end((x,y))"],
    ),
    "a premise matches in its other form": (
        "attack",
        "event(end(exp(exp(g,x),y))) ==> x = a",
        ["event end(exp(exp(g,a),b))"],
        COMMUTING,
    ),
    "a replay": ("attack", INJECTIVE, ["event begin(a); out(c,k)", *["in(c,=k); event end(a)"] * 2]),
    "a private message is used once": (
        "holds",
        INJECTIVE,
        ["event begin(a); out(d,k)", *["in(d,=k); event end(a)"] * 2],
    ),
    "equal inputs share a witness": (
        "attack",
        "inj-event(end(a)) ==> inj-event(begin(b))",
        ["event begin(b); out(c,k)", *["in(c,(=k,x:bitstring)); event end(x)"] * 2],
    ),
    "an excuse comes between two ends": (
        "attack",
        "inj-event(end(x)) ==> inj-event(begin(y)) || event(middle(x))",
        ["event middle(a); out(c,s)", "in(c,=s); in(c,=k); event end(b)", "event begin(a); out(c,k); event end(a)"],
    ),
    "nested events in either order": (
        "attack",
        "event(end(x)) ==> (event(middle(x)) ==> event(begin(x)))",
        ["event begin(a); out(c,k)", "event middle(a); out(c,s)", "in(c,(=k,=s)); event end(a)"],
    ),
    "timed events in either order": (
        "attack",
        "event(begin(x))@i && event(end(x))@j ==> i < j",
        ["in(c,=a); event begin(a)", "in(c,=b); event end(a)"],
    ),
    "an output may come before an event": (
        "attack",
        "event(end(x))@i && attacker(s)@j ==> i < j",
        ["event end(a)", "in(c,=a); out(c,s)"],
    ),
    "knowledge outlasts the last event": (
        "attack",
        "event(end(x))@i && attacker(s)@j ==> j <= i",
        ["out(c,s); event end(a)"],
    ),
    "an output may wait": ("attack", KNOWN, ["out(c,s)", "event end(s)"]),
    "threads talk unheard": ("attack", KNOWN, ["out(c,s)", "in(c,x:bitstring); event end(x)"]),
    "the attacker hears all": ("holds", KNOWN, ["out(c,s)", "in(c,x:bitstring); event end(x)"], HEARD),
    "threads talk before their channel leaks": (
        "attack",
        KNOWN,
        ["out(c,d); out(c,k)", "out(d,s)", "in(d,x:bitstring); in(c,=k); event end(x)"],
        HEARD,
    ),
    "a leaked channel needs no talk": (
        "attack",
        "event(end(s))",
        ["out(c,d); out(d,s)", "in(d,x:bitstring); event end(x)"],
        HEARD,
    ),
    "a channel needs a later output": ("attack", "attacker(s)", ["out(line(k),s)", "in(c,=a); out(c,k)"]),
    "a chosen channel receives no event": (
        "holds",
        PLAIN,
        ["event begin(a); event end(a)", "in(c,e:channel); in(e,x:bitstring); out(e,x)"],
    ),
    "an else comes before an insert": (
        "attack",
        "event(end(x))",
        ["insert t(a); out(c,k)", "get t(=a) in 0 else in(c,=k); event end(a)"],
    ),
    "an else cannot follow its insert": (
        "holds",
        "event(end(x))",
        ["insert t(a); out(c,k)", "in(c,=k); get t(=a) in 0 else event end(a)"],
    ),
    "two lookups race": (
        "attack",
        INJECTIVE,
        ["event begin(a); out(c,k)", *["in(c,=k); get t(=a) in 0 else insert t(a); event end(a)"] * 2],
    ),
    "the second row of a thread": ("attack", "event(end(b))", ["get t(x) in event end(x)", "insert t(a); insert t(b)"]),
    "a row outlasts its phase": ("attack", "attacker(s)", ["in(c,=a); insert t(s)", "phase 1; get t(x) in out(c,x)"]),
    "a bound on a number": ("holds", "event(counted(n)) ==> n >= 3", ["in(c,n:nat); if n > 2 then event counted(n)"]),
    "a number beyond all that are written": (
        "attack",
        "event(counted(n)) ==> n < 2",
        ["in(c,(m:nat,n:nat)); if m > 0 then if n > m then event counted(n)"],
    ),
}


def model_of(query, threads, declarations=""):
    process = " | ".join(f"({thread})" for thread in threads)
    return parse(f"{DECLARATIONS}{declarations}\nquery {VARIABLES}; {query}.\nprocess {process}", "model.pv")
