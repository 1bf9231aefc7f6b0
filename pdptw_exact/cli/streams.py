"""Writing to a terminal or a pipe, whatever its encoding, and whether or not anyone still reads."""

import os
import re
import sys
from typing import TextIO

from pdptw_exact.model.errors import InputError

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    """Spell out control characters, so that an id can't drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def _write(stream: TextIO, text: str) -> OSError | None:
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes again on exit, and would complain then.
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123 - a device, not a path
            os.dup2(nowhere.fileno(), stream.fileno())
        return error
    return None


def emit(text: str) -> None:
    """Write to standard output. A reader that has gone away is no error."""
    error = _write(sys.stdout, text)
    if error and not isinstance(error, BrokenPipeError):
        raise InputError(f"standard output can't be written: {error.strerror}")


def tell(line: str) -> None:
    """Write a line to standard error."""
    _write(sys.stderr, printable(line) + "\n")
