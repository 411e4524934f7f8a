"""Turns the contents of a file into text whose lines end with `\\n`."""

import codecs
import json
import re


def decode(data: str | bytes) -> str:
    """Decode `data`. This never fails.

    A wrongly decoded character is harmless in a comment or a string, and the parser refuses it elsewhere.
    """
    if isinstance(data, bytes):
        text = data.decode(json.detect_encoding(data), errors="twintrace.cp1252")
    else:
        text = re.sub(r"[\ud800-\udfff]", "\ufffd", data)
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not valid Unicode as Windows-1252, even if the rest of the file is UTF-8."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("twintrace.cp1252", _as_cp1252)
