"""Lending a search's core to the exact method."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class SpareThread(ThreadPoolExecutor):
    """Runs one job at a time. A search waits meanwhile, so that a run keeps to its threads."""

    def __init__(self) -> None:
        super().__init__(1)
        self._is_idle = threading.Event()
        self._is_idle.set()

    def submit(
        self,
        job: Callable[Arguments, Returned],
        /,
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Future[Returned]:
        """Start a job."""

        def run() -> Returned:
            self._is_idle.clear()
            try:
                return job(*arguments, **keywords)
            finally:
                self._is_idle.set()

        return super().submit(run)

    def wait_until_idle(self) -> None:
        """Return once no job is running."""
        self._is_idle.wait()
