"""Sharing work among the machine's cores."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from schemas.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

# In a forked process, what it is there to do.
_work: list[Callable[[Any], Any]] = []


def available() -> int:
    """How many processes can work at once. Only Linux forks them safely."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def can_fork(cores: int, tasks: int) -> bool:
    return min(cores, tasks) > 1 and sys.platform == "linux"


def forked_map(
    work: Callable[[Task], Result], tasks: Sequence[Task], cores: int
) -> Iterator[Result]:
    """As `map`, but each call is made in a copy of this process, as it was at the first result.

    So `work` may use anything that is in memory, but only what it returns comes back.
    """
    from concurrent.futures import Future
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    pool = ProcessPoolExecutor(min(cores, len(tasks)), get_context("fork"), _begin, (work,))
    waiting: deque[Future[Result]] = deque()
    processes: list[Any] = []
    try:
        for task in tasks:
            waiting.append(pool.submit(_do, task))
            processes = processes or list(pool._processes.values())
            # So that results do not pile up in memory.
            if len(waiting) > 4 * cores:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise InputError(
            "a process that shared the work was killed, perhaps for want of memory; try --cores 1"
        ) from None
    finally:
        for process in processes if waiting else ():
            process.kill()
        pool.shutdown(cancel_futures=True)


def _begin(work: Callable[[Any], Any]) -> None:
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    _work.append(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers it.
    threading.Thread(target=end_with_parent, daemon=True).start()


def _do(task: Any) -> Any:
    return _work[-1](task)
