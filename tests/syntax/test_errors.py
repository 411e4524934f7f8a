"""A refusal says where, what, and what to do."""

import re
from pathlib import Path

import pytest

from tests.syntax.models import PRELUDE
from twintrace.model.errors import InputError
from twintrace.syntax.dps.mistakes import DPS
from twintrace.syntax.parser import Parser
from twintrace.syntax.reader import parse
from twintrace.syntax.source import Source
from twintrace.syntax.tables import tables

CASES = dict(
    case.split("\n", 1) for case in Path(__file__).with_name("refused.txt").read_text("utf-8").split("=== ")[1:]
)


@pytest.mark.parametrize("name", CASES)
def test_refused(name):
    model, indent, message, hint = re.fullmatch(
        r"(.*?)\n( *)\^ ([^\n]*)\n(?:hint: ([^\n]*))?\n*", CASES[name], re.S
    ).groups()
    lines = (PRELUDE + model).split("\n")
    with pytest.raises(InputError) as refusal:
        parse(PRELUDE + model + "\n", "m.dps")
    error = refusal.value
    assert message in error.message
    assert (hint or "") in error.hint
    assert (error.file, error.line, error.column, error.excerpt) == ("m.dps", len(lines), len(indent) + 1, lines[-1])


@pytest.mark.parametrize(
    "text",
    [
        "let P(x) = new n; in(c, (y, =x)); if h(y) <> (n, a) then (!^2 P(a) | 0) else (let z = y in out(c, z) + 0).",
        "reduc d(h(equation)) -> equation; d(a) = a otherwise d(x) -> x [private].",
        "query trace_equiv(out(c, h(a)), P).",
    ],
)
def test_the_tokens_on_offer_are_those_that_can_stand_there(text):
    def is_taken(start, token):
        with pytest.raises(InputError) as refusal:
            list(Parser(Source(f"{start} {token} $", "m.dps"), DPS).declarations())
        return refusal.value.column > len(start) + 2

    spellings = {"an identifier": "name", "a number": "0"}
    soft = set(DPS.soft_keywords)
    tokens = {"name", "0", ".", *tables("dps").literals} - soft
    for token in re.finditer(r"\w+|!\^|<>|->|[^\s.]", text):
        start = text[: token.end()]
        with pytest.raises(InputError) as refusal:
            parse(start + " $")
        offers = re.findall(r"`([^`]+)`|(an identifier|a number)", refusal.value.message.split(", expected")[1])
        offered = {literal or spellings[kind] for literal, kind in offers}
        assert all(is_taken(start, token) for token in offered - tokens), start
        assert offered & tokens == {token for token in tokens if is_taken(start, token)}, start


def test_an_empty_file_has_nothing_to_verify():
    with pytest.raises(InputError, match=r"^<text>:1:1: the file has no query"):
        parse(b"")


def test_a_message_holds_no_control_character():
    with pytest.raises(InputError) as refusal:
        parse("free \x1b[2J.")
    assert refusal.value.message.startswith(r"unexpected `\x1b`")
    assert "colour codes" in refusal.value.hint
