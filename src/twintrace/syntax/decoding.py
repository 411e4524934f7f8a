"""From a file as people save it to text whose lines end with `\\n`."""

import json
import re


def decode(data: str | bytes) -> str:
    """Never fails: outside comments and strings, the readers refuse a character that is misread."""
    text = _characters(data) if isinstance(data, bytes) else re.sub(r"[\ud800-\udfff]", "\ufffd", data)
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _characters(data: bytes) -> str:
    """The first encoding that fits is taken. Latin-1 fits any bytes, so the library never guesses by statistics."""
    from bs4 import UnicodeDammit

    return UnicodeDammit(data, user_encodings=[json.detect_encoding(data), "cp1252", "latin-1"]).unicode_markup or ""
