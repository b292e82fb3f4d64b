"""What `import wearwatch` must offer, and must not need. tests/release holds its signatures."""

import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import wearwatch
from tests.support import ROOT


def test_no_module_can_hide_a_function():
    modules = {each.name for each in pkgutil.iter_modules(wearwatch.__path__)}
    assert modules.isdisjoint(wearwatch.__all__)
    assert {*wearwatch.__all__} < {*dir(wearwatch)}
    assert (Path(wearwatch.__file__).parent / "py.typed").exists()


def python(script):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, encoding="utf-8", cwd=ROOT
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_import_and_the_help_load_nothing_heavy():
    script = "import sys, wearwatch, wearwatch.cli; print(*sys.modules)"
    assert {"numpy", "pydantic", "monitor", "agents"}.isdisjoint(python(script).stdout.split())


BARE = """
import gc, logging, os, sys
sys.modules.update(pandas=None, polars=None, pyarrow=None)
def settings():
    own = logging.getLogger("wearwatch")
    return dict(os.environ), gc.get_threshold(), own.level, logging.root.handlers + own.handlers
before = settings()
import wearwatch
shafts = "examples/crystallizer_shafts.csv"
fit = wearwatch.fit_degradation(shafts, limit=70)
run = wearwatch.replay(fit, shafts)
assert "taken to be in hours" in fit.warnings[0] and "iframe" in fit._repr_html_()
assert len(run.tables["assets"]["asset"]) == 10
assert settings() == before and "faust" not in sys.modules
try:
    fit.to_pandas()
except ImportError as error:
    assert "pip install pandas" in str(error)
else:
    raise AssertionError
"""


@pytest.mark.slow
def test_it_needs_no_dataframe_library_prints_nothing_and_changes_no_setting():
    done = python(BARE)
    assert (done.stdout, done.stderr) == ("", "")


def test_the_example_in_the_docs_prints_what_it_says(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.S))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)
    assert f"\n# {capsys.readouterr().out}" in code
    again = wearwatch.replay("plant.yaml", names["latest"])
    assert again.assessments == names["run"].assessments
