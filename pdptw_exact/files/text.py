"""The one place where a file's bytes become text."""

import codecs
from os import PathLike
from pathlib import Path

from pdptw_exact.model.errors import InputError

FilePath = str | PathLike[str]

# The UTF-32 marks come first because one of them begins with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return (encoding,)
    # Every format here begins with an ASCII character, which gives unmarked UTF-16 away.
    if len(raw) > 1 and (raw[0] == 0) != (raw[1] == 0):
        return ("utf-16-be" if raw[0] == 0 else "utf-16-le",)
    return ("utf-8-sig", "cp1252")


def read_text(path: FilePath) -> str:
    """Return a file's text, whatever its encoding, with every line ended by a plain newline."""
    try:
        raw = Path(path).read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"can't be read: {reason}; check the path") from None
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not text.strip():
            raise InputError("is empty; check that it was saved")
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("the format isn't recognised: it is not text; save it as JSON in UTF-8")
