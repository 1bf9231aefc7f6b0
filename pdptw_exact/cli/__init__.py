"""The `pdptw` command: arguments, progress and exit status."""

import gc
import os
from collections.abc import Sequence

from pdptw_exact.cli import status
from pdptw_exact.cli.arguments import build_parser
from pdptw_exact.cli.streams import tell
from pdptw_exact.model.errors import InputError

_OBJECTS_BETWEEN_COLLECTIONS = 400_000
"""More than the imports and a small solve leave behind."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        arguments = build_parser().parse_args(argv)
        # Imported only now, so that --help doesn't wait for numpy and pydantic.
        from pdptw_exact.cli.deferring import defer_unused_numpy

        defer_unused_numpy()
        from pdptw_exact.cli.commands import COMMANDS

        return COMMANDS[arguments.command](arguments)
    except InputError as error:
        for line in str(error).split("\n"):
            tell(f"error: {line}")
        return status.BAD_INPUT
    except KeyboardInterrupt:
        tell("Interrupted.")
        return status.INTERRUPTED


def program() -> int:
    """Run `main` as a process of its own, which has no use for most garbage collections."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # A run holds BLAS to one thread anyway, and the others would spin while the imports go on.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    exit_status = main()
    gc.freeze()
    return exit_status
