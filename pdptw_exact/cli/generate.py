"""The command `generate`. The parser loads this file, so it imports the library late."""

from argparse import ArgumentParser, Namespace

import pdptw_exact as pdptw
from pdptw_exact.cli import status
from pdptw_exact.cli.streams import emit


def add_flags(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("kind", metavar="KIND", help="kang")
    add("--seed", type=int, default=0, metavar="N", help="of the random choices (default: 0)")
    add("--requests", type=int, default=20, metavar="N", help="default: 20")


def run(arguments: Namespace) -> int:
    """Make the instance and print it."""
    from pdptw_exact.files.json_text import dump_json

    instance = pdptw.generate(arguments.kind, seed=arguments.seed, requests=arguments.requests)
    emit(dump_json(instance.to_dict()))
    return status.DONE
