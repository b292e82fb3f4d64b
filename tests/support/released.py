"""The last release, taken from git."""

import compileall
import subprocess
import sys

from tests.plant.survey import RELEASE
from tests.support import ROOT


def released_program(folder):
    """Unpacks it there, and returns the command that runs it."""
    folder.mkdir(exist_ok=True)
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    compileall.compile_dir(folder, quiet=1)
    path = f"import sys; sys.path.insert(0, {str(folder)!r})"
    return [sys.executable, "-c", f"{path}; from wearwatch.cli import main; main()"]
