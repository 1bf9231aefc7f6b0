"""Giving each run a fresh process with one thread."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from rival_solvers.rows import Row, Run

_BENCHMARKS = Path(__file__).resolve().parent.parent
_ENVIRONMENT = {
    "PYTHONPATH": os.pathsep.join(map(str, (_BENCHMARKS.parent, _BENCHMARKS))),
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
}


def _run_apart(run: Run, stopped: threading.Event) -> Row:
    patience = 5 * run.seconds + 120
    deadline, job = time.monotonic() + patience, pickle.dumps(run)
    with subprocess.Popen(
        (sys.executable, "-P", "-m", "rival_solvers.worker"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | _ENVIRONMENT,
        # Ctrl-C would make a cut-off run look finished.
        start_new_session=True,
    ) as process:
        while not stopped.is_set() and time.monotonic() < deadline:
            try:
                answer, log = process.communicate(job, timeout=0.2)
            except subprocess.TimeoutExpired:
                job = b""
                continue
            if not process.returncode:
                row: Row = pickle.loads(answer)
                return row
            last_words = log.decode(errors="replace").strip().splitlines()[-1:]
            detail = ": ".join([f"it ended with status {process.returncode}", *last_words])
            return Row(*run.key, "failed", detail=detail)
        process.kill()
    return Row(*run.key, "failed", detail=f"it had no answer after {patience:g} s")


def run_all(runs: Iterable[Run], processes: int) -> Generator[Row, None, None]:
    """Yield each row as it is finished. Closing the generator drops the runs under way."""
    threads, stopped = ThreadPoolExecutor(processes), threading.Event()
    try:
        for future in as_completed([threads.submit(_run_apart, run, stopped) for run in runs]):
            yield future.result()
    finally:
        stopped.set()
        threads.shutdown(cancel_futures=True)
