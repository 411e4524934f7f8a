"""From a file as people save it to text whose lines end with `\\n`."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096


def decode(data: str | bytes) -> str:
    """Never fails: only ASCII means anything outside comments, so a character that is misread changes no model."""
    text = _characters(data) if isinstance(data, bytes) else data
    if not text.isascii() and re.search(r"[\ud800-\udfff]", text):
        text = text.translate(_strays())
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _characters(data: bytes) -> str:
    wide = _wide_encoding(data)
    return data.decode(wide, "replace") if wide else data.decode("utf-8", "surrogateescape")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 and UTF-32 show in a byte-order mark, and UTF-16 also in the zeros that fill every other byte."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    if abs(odd.count(0) - even.count(0)) * 4 > len(even):
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return None


def _strays() -> dict[int, str]:
    """What to read for each surrogate. Those that stand for a byte that is not UTF-8 become Windows-1252."""
    strays = dict.fromkeys(range(0xD800, 0xE000), "\ufffd")
    strays.update(enumerate(bytes(range(0x80, 0x100)).decode("cp1252", "replace"), 0xDC80))
    return strays
