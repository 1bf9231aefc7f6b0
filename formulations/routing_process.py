"""The routing library's search, in a process of its own.

The library holds the GIL while it searches, and looks at the clock only now and then. From outside
it can be watched, and ended at once.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from pdptw_exact.formulations.routing_data import Job, News
from pdptw_exact.model.budget import Budget

_COMMAND = (sys.executable, "-P", "-m", "pdptw_exact.formulations.routing_search")


def search_apart(job: Job, tell: Callable[[News], None], budget: Budget) -> None:
    """Pass on the news of a search until it ends or the budget is stopped."""
    paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as log:
        pickle.dump(job, given)
        given.seek(0)
        # In a session of its own it doesn't hear Ctrl-C, which is the caller's to handle.
        process = subprocess.Popen(
            _COMMAND,
            stdin=given,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | {"PYTHONPATH": paths},
            start_new_session=True,
        )
        with process, budget.interrupting(process.kill):
            assert process.stdout is not None
            try:
                with contextlib.suppress(EOFError, pickle.UnpicklingError):
                    while True:
                        tell(pickle.load(process.stdout))
            except BaseException:
                process.kill()
                raise
        if process.returncode and not budget.is_spent:
            log.seek(0)
            raise RuntimeError(
                f"OR-Tools ended with status {process.returncode}. If memory did not run out,"
                f" please report this fault: {log.read().decode(errors='replace')[-2000:]}"
            )
