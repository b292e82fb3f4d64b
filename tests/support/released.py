"""The last release, taken from git."""

import compileall
import sys

from tests.plant.survey import RELEASE, unpack


def released_program(folder):
    """Unpacks it there, and returns the command that runs it."""
    folder.mkdir(exist_ok=True)
    unpack(RELEASE, folder)
    compileall.compile_dir(folder, quiet=1)
    path = f"import sys; sys.path.insert(0, {str(folder)!r})"
    return [sys.executable, "-c", f"{path}; from wearwatch.cli import main; main()"]
