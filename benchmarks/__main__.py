"""Runs the named benchmarks, or all but the soak, and prints a table. It needs Linux."""

import compileall
import importlib
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import stand_aside
from tests.support import ROOT

USUAL = (
    "commands",
    "plants",
    "scaling",
    "ingestion",
    "wide_input",
    "kafka",
    "growth",
    "release",
    "reloading",
    "forecast",
    "planning",
    "systems",
)

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As installing does. Otherwise, each start might compile them again.
for package in ("schemas", "monitor", "agents", "wearwatch"):
    compileall.compile_dir(ROOT / package, quiet=1)
print("| What | Wearwatch | Beside it | Target | Met |\n|---|---|---|---|---|")
for name in sys.argv[1:] or USUAL:
    stand_aside()
    with tempfile.TemporaryDirectory() as folder:
        for *cells, met in importlib.import_module(f"benchmarks.{name}").run(Path(folder)):
            verdict = "" if met is None else "yes" if met else "**no**"
            print("|", " | ".join([*cells, verdict]), "|", flush=True)
