"""The command spares itself some parts of NumPy, and they still work."""

import subprocess
import sys
from pathlib import Path

PROGRAM = """
import sys
from pdptw_exact.cli.deferring import defer_unused_numpy
defer_unused_numpy()
import numpy, scipy.sparse
print("numpy.f2py" in sys.modules, numpy.polynomial.Polynomial([1, 2])(3))
from numpy.testing import assert_equal
print(numpy.testing.assert_equal is assert_equal)
"""


def test_part_of_numpy_is_imported_only_when_it_is_used():
    command, root = [sys.executable, "-c", PROGRAM], Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False", "7.0", "True"]
