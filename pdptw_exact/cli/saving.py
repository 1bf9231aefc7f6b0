"""What commands do about `--out`. The parser loads this file, so it imports the library late."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pdptw_exact as pdptw
from pdptw_exact.cli.streams import emit


def refuse_overwriting(out: str | None, inputs: Mapping[str, str | None]) -> None:
    """Raise if `out` is one of the files that were read, which are given by what they are."""
    for what, path in inputs.items():
        # A path that can't be looked at is no input, and writing to it will say what is wrong.
        with suppress(OSError):
            if out is not None and path is not None and Path(out).samefile(path):
                raise pdptw.InputError(f"{out}: is the {what} itself; give --out another path")


def hand_over(instance: "pdptw.Instance", out: str | None) -> None:
    """Write an instance to a file, or else to standard output."""
    from pdptw_exact.files.json_text import dump_json

    if out is None:
        emit(dump_json(instance.to_dict()))
    else:
        pdptw.write_instance(instance, out)
