"""A worker process: it reads jobs from standard input and answers each with a row."""

import os
import pickle
import queue
import signal
import sys
import threading
from pathlib import Path
from typing import NoReturn

from pdptw_exact import api
from pdptw_exact.benchmarking.rows import Row
from pdptw_exact.benchmarking.settings import Settings
from pdptw_exact.model.errors import InputError

Job = tuple[str, Path, Settings]


def _run(name: str, path: Path, settings: Settings) -> Row:
    try:
        instance = settings.load(path)
        if settings.method == "bound":
            result = api.bound(instance, **settings.search_keywords())
        else:
            result = api.solve(instance, method=settings.method, **settings.search_keywords())
    except InputError as error:
        return Row(name, "unreadable", detail=" / ".join(str(error).splitlines()))
    iterations = result.statistics.get("iterations")
    return Row(
        name,
        result.status,
        objective=result.objective,
        vehicles=result.vehicles,
        value=result.value,
        bound=result.bound,
        vehicles_bound=result.vehicles_bound,
        gap=result.gap,
        seconds=round(result.seconds, 3),
        iterations=None if iterations is None else int(iterations),
        detail=" ".join(result.notes) or None,
    )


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
        pickle.dump(_run(*jobs.get()), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
