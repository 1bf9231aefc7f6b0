"""Running instances on an executor's workers, which may be on other machines."""

from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from pathlib import Path

from pdptw_exact.benchmarking.rows import Row
from pdptw_exact.benchmarking.running import run_content
from pdptw_exact.benchmarking.settings import Settings


def run_on(
    executor: Executor, files: Mapping[str, Path], settings: Settings, at_once: int
) -> Generator[Row, None, None]:
    """Yield each file's row as it is finished. Runs under way can't be stopped from here."""
    waiting = list(files.items())
    running: dict[Future[Row], str] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                name, path = waiting.pop(0)
                try:
                    future = executor.submit(run_content, name, path, path.read_bytes(), settings)
                    running[future] = name
                except Exception as error:  # Each kind of executor breaks in its own way.
                    yield _crashed(name, error)
            for future in wait(running, 0.5, FIRST_COMPLETED).done:
                name = running.pop(future)
                failure = CancelledError() if future.cancelled() else future.exception()
                yield _crashed(name, failure) if failure else future.result()
    finally:
        for future in running:
            future.cancel()


def _crashed(name: str, error: BaseException) -> Row:
    return Row(name, "crashed", detail=" ".join(f"{type(error).__name__}: {error}".split()))
