"""The command line, forked from a process that has done its imports. They are most of a short run.

A test that needs a process of its own making, with its own limits or libraries, uses `subprocess`.
"""

import multiprocessing
import os
import sys
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "tests.support.forked",
        "wearwatch.cli",
        *(f"wearwatch.tasks.service.{name}" for name in ("run", "remote", "export")),
        *(f"wearwatch.tasks.{name}" for name in ("backtest.forecasts", "backtest.alarms")),
        "wearwatch.tasks.systems.policies",
        *("asyncua", "apprise", "paho.mqtt.client"),
    ]
)


def _run(arguments, environment, folder, outputs):
    for stream, path in zip((sys.stdout, sys.stderr), outputs, strict=True):
        with path.open("ab") as file:
            os.dup2(file.fileno(), stream.fileno())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["wearwatch", *arguments]
    from wearwatch.cli import main

    main()


class _Process(_CONTEXT.Process):
    """With the methods of a `Popen` that the tests use."""

    def poll(self):
        return self.exitcode

    def wait(self, timeout=None):
        self.join(timeout)
        return self.exitcode

    def send_signal(self, number):
        os.kill(self.pid, number)


def fork(arguments, outputs, env=None, cwd=None):
    """`outputs` are the files that stdout and stderr are added to."""
    for path in outputs:
        path.touch()
    where = Path(cwd or ".").resolve()
    process = _Process(
        target=_run, args=([*map(str, arguments)], dict(env or os.environ), where, outputs)
    )
    process.start()
    return process
