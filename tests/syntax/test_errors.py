"""A refusal says where, what, and what to do."""

import re
from pathlib import Path

import pytest

from tests.syntax.models import PRELUDE
from twintrace.model.errors import InputError
from twintrace.syntax.reader import parse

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


def test_an_empty_file_has_nothing_to_verify():
    with pytest.raises(InputError, match=r"^<text>:1:1: the file has no query"):
        parse(b"")


def test_a_message_holds_no_control_character():
    with pytest.raises(InputError) as refusal:
        parse("free \x1b[2J.")
    assert refusal.value.message.startswith(r"unexpected `\x1b`")
    assert "colour codes" in refusal.value.hint
