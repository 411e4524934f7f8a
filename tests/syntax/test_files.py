"""Files as people save them, and name them."""

import codecs
import io
import os
import subprocess
import sys

import pytest

from twintrace.model.errors import InputError
from twintrace.syntax.reader import load, parse

TEXT = "// l’été\nfree\xa0c.\n\nquery trace_equiv(out(c,c), 0). (* façade *)\n"  # noqa: RUF001


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_encodings_and_line_endings(mark, encoding, ending):
    model = parse(mark + TEXT.replace("\n", ending).encode(encoding))
    assert model.source == TEXT
    assert model.queries[0].left.origin[:2] == (4, 19)


def test_latin_1_pasted_into_utf_8():
    assert parse("// é ".encode() + "è\n".encode("latin-1") + TEXT.encode()).source == "// é è\n" + TEXT


def test_invisible_characters_are_spaces():
    model = parse("\ufefffree\u202fc.\u200b\n\ufeffquery trace_equiv(0,\f0). // \ud800\x1a")
    assert model.source.encode().endswith("0). // \ufffd".encode())


def test_a_column_counts_characters():
    with pytest.raises(InputError, match=r":2:9: unexpected `\?`"):
        parse("\r\n(* é *) ?".encode("utf-16"))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    model = load("-")
    assert (model.file, model.source) == ("-", TEXT)


def test_an_awkward_path_in_the_c_locale(tmp_path):
    path = os.fsencode(tmp_path) + '/l\'été "2".dps'.encode()
    with open(path, "wb") as file:
        file.write(TEXT.encode())
    script = (
        "import sys; from twintrace.syntax.reader import load; model = load(sys.argv[1]);"
        "print(model.file == sys.argv[1], ascii(model.source))"
    )
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run = subprocess.run([sys.executable, "-c", script, path], env=os.environ | locale, capture_output=True, text=True)
    assert run.stdout == f"True {TEXT!a}\n", run.stderr


@pytest.mark.parametrize(("name", "reason"), [("absent.dps", "no such file"), ("", "is a directory"), ("a\0b", "null")])
def test_an_unreadable_file(tmp_path, name, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        load(tmp_path / name)
    assert refusal.value.file == str(tmp_path / name)
