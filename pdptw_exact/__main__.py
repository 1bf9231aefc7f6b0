"""`python -m pdptw_exact` is the `pdptw` command."""

import sys

from pdptw_exact.cli import program

sys.exit(program())
