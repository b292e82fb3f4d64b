"""Sharing work among the machine's cores.

The standard library's pools hang if a process ends half way through sending its result, as at a
Ctrl-C. So each process here has a pipe of its own, which closes with it.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

from schemas.errors import InputError, option

Task = TypeVar("Task")
Result = TypeVar("Result")


def available() -> int:
    """How many processes can work at once. Only Linux forks them safely."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def can_fork(cores: int, tasks: int) -> bool:
    allowed = sys.platform == "linux" and not multiprocessing.current_process().daemon
    return allowed and min(cores, tasks) > 1


def forked_map(
    work: Callable[[Task], Result], tasks: Sequence[Task], cores: int, ahead: int | None = None
) -> Iterator[Result]:
    """As `map`, but each call is made in a copy of this process, as it was at the first result.

    So `work` may use anything that is in memory, but only what it returns comes back. At most
    `ahead` results wait for an earlier one.
    """
    context, processes, idle = multiprocessing.get_context("fork"), [], list[Any]()
    busy: dict[Any, int] = {}
    results: dict[int, tuple[Any, Exception | None]] = {}
    given = 0
    try:
        for _ in range(min(cores, len(tasks))):
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(work, tasks, theirs), daemon=True)
            process.start()
            theirs.close()
            processes.append(process)
            idle.append(ours)
        for number in range(len(tasks)):
            while True:
                while idle and given < min(number + 1 + (ahead or len(tasks)), len(tasks)):
                    pipe = idle.pop()
                    with suppress(OSError):  # If it has been killed, its answer will show that.
                        pipe.send(given)
                    busy[pipe], given = given, given + 1
                if number in results:
                    break
                for pipe in wait(busy):
                    results[busy[pipe]] = _received(pipe)
                    del busy[pipe]
                    idle.append(pipe)
            result, error = results.pop(number)
            if error:
                raise error
            yield result
    finally:
        for process in processes:
            process.kill()
            process.join()
        for pipe in (*idle, *busy):
            pipe.close()


def _received(pipe: Any) -> Any:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        raise InputError(
            "a process that shared the work was killed, perhaps for want of memory; try "
            f"{option('--cores', 1)}"
        ) from None


def _serve(work: Callable[[Any], Any], tasks: Sequence[Any], pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers it.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        task = tasks[pipe.recv()]
        try:
            pipe.send((work(task), None))
        except Exception as error:
            error.add_note(f"In another process: {traceback.format_exc()}")
            pipe.send((None, error))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
