"""The command `report`."""

from argparse import Namespace
from collections.abc import Callable

import pdptw_exact as pdptw
from pdptw_exact.cli import status


def run(arguments: Namespace, load: Callable[[Namespace], pdptw.Instance]) -> int:
    """Draw a plan. `load` reads the instance and tests the output's path."""
    instance = load(arguments)
    pdptw.write(pdptw.read_plan(arguments.plan, instance), arguments.out, instance)
    return status.DONE
