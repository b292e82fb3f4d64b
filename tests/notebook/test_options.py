"""Each option is declared once, and messages spell it for whoever reads them."""

import ast
import inspect
import json
import pickle
import re
import shutil
import subprocess
import sys
import typing
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import grimp
import pandas as pd
import pytest
from typer.main import get_command

import wearwatch
from schemas.errors import as_keywords, option, together
from tests.files.support import run, saved
from tests.support import ROOT, machines
from wearwatch.cli import app

FUNCTIONS = [name for name in wearwatch.__all__ if name != "InputError"]
ONLY_FOR_PRINTING = {"--json", "--jsonl", "--csv", "--report"}
FLAG = re.compile(r"(?<![\w-])--[a-z{]")


def flags_of(function):
    command = get_command(app)
    for word in function.split("_"):
        command = command.commands[word]
    return {flag for each in command.params for flag in each.opts if flag.startswith("--")}


# It calls whatever has the new options, and notes what reaches the file reader or the fit.
TRY_NEW_OPTIONS = """
import inspect, json, sys
from typer.main import get_command
import wearwatch
from wearwatch.cli import app
from wearwatch.files.options import FileOptions
from wearwatch.tasks.fit import normal
from wearwatch.tasks.service import remote

class Arrived(Exception):
    pass

def commands(command, path):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, [*path, name])

def arrives(call):
    try:
        call()
    except Arrived as arrived:
        return arrived.args[0]
    except Exception as error:
        return str(error)

def catch_reading(self, build=FileOptions.__init__, **given):
    build(self, **given)
    if self.made_up_rows:
        raise Arrived(self.made_up_rows)

def catch_fit(*_):
    raise Arrived(sys._getframe(1).f_locals["made_up_step"])

FileOptions.__init__, normal.running_rule = catch_reading, catch_fit
remote.send = None  # There is no service.
table, plant = sys.argv[1:]
found = {}
for keyword in ("made_up_rows", "made_up_step"):
    flag = "--" + keyword.replace("_", "-")
    for path, command in commands(get_command(app), []):
        for each in command.params:
            if flag in each.opts:
                words = [*path, *[plant] * (path == ["replay"]), table, flag]
                words[-1:-1] = ["--limit", "70"] * ("degradation" in path)
                found[" ".join([*path, flag])] = [each.help] + [
                    arrives(lambda: get_command(app).main([*words, value], standalone_mode=False))
                    for value in "20"
                ]
    for name in wearwatch.__all__[1:]:
        function = getattr(wearwatch, name)
        if keyword in inspect.signature(function).parameters:
            given = [*[plant] * (name == "replay"), table]
            needed = {"limit": 70} if name == "fit_degradation" else {}
            found[f"{name}({keyword})"] = [function.__doc__] + [
                arrives(lambda: function(*given, **needed, **{keyword: value})) for value in (2, 0)
            ]
print(json.dumps(found))
"""


@pytest.mark.slow
def test_one_line_gives_an_option_to_every_command_and_function_that_should_have_it(tmp_path):
    copy = shutil.copytree(ROOT / "wearwatch", tmp_path / "wearwatch")
    kind = 'Annotated[int | None, Option("A made-up option.", min=1)]'
    for path, before, line in [
        (copy / "files/options.py", "    sheet: ", f"    made_up_rows: {kind}\n"),
        (
            copy / "tasks/fit/__init__.py",
            "    one_machine: ",
            f"    made_up_step: {kind} = None,\n",
        ),
    ]:
        path.write_text(path.read_text("utf-8").replace(before, line + before), "utf-8")
    files = [ROOT / "examples" / f"crystallizer_shafts.{each}" for each in ("csv", "yaml")]
    script = f"import sys; sys.path[:0] = {[str(tmp_path), str(ROOT)]}\n{TRY_NEW_OPTIONS}"
    done = subprocess.run([sys.executable, "-c", script, *files], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    found = json.loads(done.stdout)
    readers = [name for name in FUNCTIONS if name not in ("analyze", "simulate")]
    commands = ["init", "send", *(name.replace("_", " ") for name in readers)]
    assert {name: arrived for name, (_, arrived, _) in found.items()} == {
        **{f"{name} --made-up-rows": "2" for name in commands},
        **{f"{name}(made_up_rows)": "2" for name in readers},
        "fit normal --made-up-step": 2,
        "fit_normal(made_up_step)": 2,
    }
    for described, _, refusal in found.values():
        assert "A made-up option." in described
        assert re.search("x>=1|greater than or equal to 1", refusal)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_option_is_a_keyword_and_messages_spell_it_so(name):
    keywords = inspect.signature(getattr(wearwatch, name)).parameters
    with as_keywords():
        for flag in flags_of(name) - ONLY_FOR_PRINTING:
            assert option(flag).strip("`") in keywords, flag


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_argument_in_python_s_own_terms(name):
    function = getattr(wearwatch, name)
    parameters = inspect.signature(function).parameters
    assert re.findall(r"\n    (\w+): \S", function.__doc__) == list(parameters)
    assert not FLAG.search(function.__doc__)
    assert typing.get_type_hints(function).keys() == {*parameters, "return"}
    assert "ForwardRef" not in str(inspect.signature(function))
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize(
    ("spell", "as_flag", "as_keyword"),
    [
        (lambda: option("--status"), "--status", "`status_column`"),
        (lambda: option("--decimal", ","), "--decimal ,", "decimal=','"),
        (lambda: option("--asset", "*"), "--asset '*'", "asset='*'"),
        (lambda: option("--part", "--size"), "--part --size", "part='--size'"),
        (lambda: option("--good", "OK", quote=repr), "--good 'OK'", "good='OK'"),
        (lambda: option("--start", 0.0), "--start 0", "start=0"),
        (lambda: option("--baseline", 10**7), "--baseline 10000000", "baseline=10000000"),
        (
            lambda: together(option("--event-column", "E"), option("--failed", blank="VALUE")),
            "--event-column E --failed VALUE",
            "event_column='E', failed=...",
        ),
    ],
)
def test_an_option_is_spelt_for_its_reader(spell, as_flag, as_keyword):
    with as_keywords():
        assert spell() == as_keyword
    assert spell() == as_flag


def test_a_users_text_that_looks_like_a_flag_stays_as_it_is(tmp_path):
    path = saved(tmp_path, "time,wear --size,heat --limit 5|1,2,3|2,3,5|3,4,4")
    with pytest.raises(wearwatch.InputError, match=r"`value_column`: wear --size, heat --limit 5$"):
        wearwatch.chart(path)
    lives = pd.DataFrame({"hours": [410, 620, 730], "state": ["a --limit", "b", "a --limit"]})
    lives.to_csv(path := tmp_path / "my --type.csv", index=False)
    fit = wearwatch.fit_life(path, status_column="state", failed="a --limit")
    assert "'a --limit' means failed (`failed`)" in repr(fit)
    with pytest.raises(wearwatch.InputError, match=r"my --type\.csv"):
        wearwatch.fit_life(path, time_column="age")


def test_a_fit_s_notes_have_keywords_and_its_plant_file_is_the_commands(tmp_path):
    path, span = machines.write(tmp_path / "n.csv", machines.columns(500)), "1990-01-01..1990-01-02"
    fit = wearwatch.fit_normal(path, exclude=span, ignore="heat")
    assert f"exclude='{span}' covers no row." in fit.notes
    assert not FLAG.search(" ".join(fit.notes))
    assert fit.text == run("fit", "normal", path, "--exclude", span, "--ignore", "heat").out
    assert pickle.loads(pickle.dumps(fit.notes)) == fit.notes


@cache
def reachable():
    """The source of each module that a notebook function can run."""
    graph = grimp.build_graph("wearwatch", "agents", "monitor", "schemas", cache_dir=None)
    names = {"wearwatch.notebook", *graph.find_upstream_modules("wearwatch.notebook")}
    # One spells the options. The other has no message, and holds the help of `wearwatch record`.
    names -= {"schemas.errors", "schemas.events"}
    return {name: Path(find_spec(name).origin).read_text("utf-8") for name in sorted(names)}


def walk(node, above=()):
    """Each node, with those that it stands in, the nearest first."""
    yield node, above
    if not isinstance(node, ast.JoinedStr):
        inner = ast.iter_child_nodes(node)
    else:
        inner = (each.value for each in node.values if isinstance(each, ast.FormattedValue))
    for each in inner:
        yield from walk(each, (node, *above))


def text_of(node):
    """Of a string, with {} for each value in it. Anything else has none."""
    if isinstance(node, ast.JoinedStr):
        return "".join(text_of(each) or "{}" for each in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def is_call(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") in names


def bare_flags(source):
    """A flag may stand alone, to be passed to `option`; or in a command that is quoted whole."""
    for node, above in walk(ast.parse(source)):
        text, parent = text_of(node), above[0] if above else None
        if FLAG.search(text) and not isinstance(parent, ast.Expr):
            alone = re.fullmatch(r"--[a-z{}-]+", text) and not isinstance(parent, ast.BinOp)
            if not (alone or re.search(r"wearwatch [^.']*--", text)):
                yield text
        elif isinstance(parent, ast.JoinedStr) and getattr(node, "id", "") == "flag":
            yield text_of(parent)
        elif is_call(node, "option") and not any(isinstance(n, ast.FunctionDef) for n in above):
            yield ast.unparse(node)  # It would be spelt once, at import.


@pytest.mark.parametrize(
    ("line", "is_bare"),
    [
        ('warn("give --limit")', True),
        ('warn(f"{path}: give " "--limit")', True),
        ('warn(f"give --{role}-column")', True),
        ('warn("give " + "--limit")', True),
        ('warn(f"{flag} is wrong")', True),
        ('pass\nREMEDY = option("--limit")', True),
        ("""warn(f"give {option('--limit')}")""", False),
        ("""warn(f"give {option(f'--{role}')}")""", False),
        ('"""A docstring may say --limit."""', False),
    ],
)
def test_the_search_for_bare_flags_finds_them(line, is_bare):
    assert bool(list(bare_flags(f"def work():\n    {line}"))) == is_bare


def test_no_message_that_python_can_reach_has_a_bare_flag():
    assert "wearwatch.files.values.numbers" in reachable()
    found = [text for each in reachable().values() for text in bare_flags(each)]
    assert found == ["after --until"], "which is no message, but a released key of `left_out`"


def test_messages_name_only_options_that_exist():
    texts = (text_of(node) for each in reachable().values() for node, _ in walk(ast.parse(each)))
    named = {text for text in texts if re.fullmatch("--[a-z-]+", text)}
    assert {"--status", "--limit"} < named <= set().union(*map(flags_of, FUNCTIONS))


def test_a_fit_names_an_option_only_in_an_error_or_a_fit_note():
    """In any other text, Python's keyword would end up in the plant file."""
    for name, source in reachable().items():
        if name.startswith(("wearwatch.tasks.fit", "wearwatch.merging")):
            for node, above in walk(ast.parse(source)):
                if is_call(node, "option") and not any(isinstance(n, ast.Raise) for n in above):
                    assert is_call(above[0], "FitNote") or isinstance(above[0], ast.Assign), name
                elif is_call(node, "FitNote"):
                    assert not isinstance(node.args[0], ast.JoinedStr), name
