"""From a file as people save it to text whose lines end with `\\n`."""

import codecs
import json
import re


def decode(data: str | bytes) -> str:
    """Never fails. A wrongly decoded character is harmless in a comment or a string, and is refused elsewhere."""
    if isinstance(data, bytes):
        text = data.decode(json.detect_encoding(data), errors="twintrace.cp1252")
    else:
        text = re.sub(r"[\ud800-\udfff]", "\ufffd", data)
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not Unicode are Windows-1252, also where someone has pasted them into a UTF-8 file."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("twintrace.cp1252", _as_cp1252)
