"""A release, taken from git."""

import compileall
import sys

from tests.plant.survey import RELEASE, unpack

# Each released commit, and the format that it stores.
FORMATS = {RELEASE: 1, "5d2bf91": 2}


def released_program(folder, commit=RELEASE):
    """Unpacks it there, and returns the command that runs it. By default, the first."""
    folder.mkdir(exist_ok=True)
    unpack(commit, folder)
    compileall.compile_dir(folder, quiet=1)
    path = f"import sys; sys.path.insert(0, {str(folder)!r})"
    return [sys.executable, "-c", f"{path}; from wearwatch.cli import main; main()"]
