"""A worker process: it reads jobs from standard input and answers each with a row."""

import os
import pickle
import queue
import signal
import sys
import threading
from pathlib import Path
from typing import NoReturn

from pdptw_exact.benchmarking.running import run_file
from pdptw_exact.benchmarking.settings import Settings

Job = tuple[str, Path, Settings]


def _listen(jobs: queue.SimpleQueue[Job]) -> NoReturn:
    """Take jobs, and end the process once its parent has gone: a run may have no time limit."""
    try:
        with os.fdopen(os.dup(sys.stdin.fileno()), "rb") as source:
            while True:
                jobs.put(pickle.load(source))
    finally:
        os._exit(0)


def _serve() -> NoReturn:
    # Ctrl-C would make a cut-off run look finished. The parent ends this process instead.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # Whatever a solver's library prints must stay out of the answers.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    while True:
        pickle.dump(run_file(*jobs.get()), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
