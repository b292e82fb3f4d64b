"""The parts of the surface that show only when services, commands and functions run."""

import inspect
import json
import socket
import tempfile
import time
from collections import defaultdict
from contextlib import chdir, closing, contextmanager
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

import wearwatch
from tests.files.support import run
from tests.release import samples, story
from tests.release.surface import member, schema_keys
from tests.support import ROOT, cli, eventually
from tests.support.plant_floor import Receiver
from tests.support.service import Service

# The first release's examples, which never change.
_EXAMPLES = ROOT / "tests" / "fixtures" / "v1" / "examples"
_SHAFTS = "crystallizer_shafts.csv"
_COMMANDS = {
    "chart": f"chart {_SHAFTS} --value crack_mm --asset shaft-01 --baseline 5",
    "fit degradation": f"fit degradation {_SHAFTS} --limit 70 --time-unit d",
    "fit life": "fit life lives.csv --time-unit d",
    "fit life --limit": f"fit life {_SHAFTS} --limit 100 --time-unit d",
    "fit chain": "fit chain states.csv --time-unit d",
    "fit normal": "fit normal healthy.csv --conditions load",
    "fit health": "fit health failing.csv --conditions load",
    "backtest": f"backtest {_SHAFTS} --limit 70 --time-unit d",
    "backtest health": "backtest failing.csv --conditions load",
    "backtest --faults": "backtest recent.csv --faults faults.csv --plant fans.yaml",
    "analyze": "analyze crystallizers.yaml --times 500",
    "analyze plans": "analyze sheet_metal_wear_out.yaml --times 0.056",
    "analyze --sweep": "analyze common_cause.yaml --times 10 --sweep alpha=0.01,0.1",
    "simulate": "simulate crystallizers.yaml --times 500 --runs 100",
    "optimize hazard_limit": "optimize load_sharing_policy.yaml",
    "optimize inspection": "optimize shaft_inspection.yaml",
}
_CALLS = {
    "chart": ([_SHAFTS], {"value_column": "crack_mm", "asset": "shaft-01", "baseline": 5}),
    "fit_degradation": ([_SHAFTS], {"limit": 70, "time_unit": "d", "costs": (1, 20, 300)}),
    "fit_life": (["lives.csv"], {"time_unit": "d", "status_column": "status", "failed": 1}),
    "fit_chain": (["states.csv"], {"time_unit": "d", "down": ["broken"]}),
    "fit_normal": ([["healthy.csv"]], {"conditions": "load", "running": "always"}),
    "fit_health": (["failing.csv"], {"conditions": ["load"], "part": "bearing"}),
    "backtest": (["four_shafts.csv"], {"limit": 70, "time_unit": "d", "cost_ratio": 5}),
    "backtest health": (["failing.csv"], {"conditions": ["load"]}),
    "backtest faults": (["recent.csv"], {"faults": "faults.csv", "plant": "fans.yaml"}),
    "replay": (["fans.yaml", "recent.csv"], {"on_alert": id}),
    "analyze": (["common_cause.yaml"], {"times": [1, 5], "set": {"beta": 0.1}}),
    "analyze plans": (["sheet_metal_wear_out.yaml"], {"times": 0.056}),
    "analyze sweep": (["common_cause.yaml"], {"times": 5, "sweep": {"alpha": [0.1, 0.2]}}),
    "simulate": (["crystallizers.yaml"], {"times": "500", "runs": 100, "seed": 3}),
}


def observed():
    with tempfile.TemporaryDirectory() as name, chdir(name):
        folder = Path(name)
        samples.write(folder)
        for example in _EXAMPLES.iterdir():
            (folder / example.name).symlink_to(example)
        shafts = (folder / _SHAFTS).read_text("utf-8")
        (folder / "four_shafts.csv").write_text(shafts[: shafts.index("shaft-05")], "utf-8")
        # The fans have both a joint alarm and a health mode.
        alarm = wearwatch.fit_normal("healthy.csv", conditions="load")
        wearwatch.fit_health("failing.csv", conditions="load", into=alarm).save("fans.yaml")
        surface = _served(folder)
        surface["printed"] |= _printed()
        return surface | {"results": dict(_results())}


def _printed():
    found = _json_of("replay", "replay story.yaml story.jsonl --jsonl")
    found |= _json_of("replay fans", "replay fans.yaml recent.csv --jsonl")
    for name, command in _COMMANDS.items():
        found |= _json_of(name, f"{command} --json")
    for name in ("analyze", "simulate", "optimize hazard_limit"):
        found[f"{name} --csv"] = _columns(run(*_COMMANDS[name].split(), "--csv").out)
    return found


def _results():
    """Each call gives every keyword, so that a signature cannot promise what the function lacks."""
    for name, (arguments, keywords) in _CALLS.items():
        function = getattr(wearwatch, name.split()[0])
        parameters = inspect.signature(function).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        result = function(*arguments, **defaults | keywords)
        kinds = [f"({kind.__name__})" for kind in type(result).__mro__[:-1]]
        yield name, [*kinds, *(each for each in dir(result) if not each.startswith("_"))]
        yield f"{name} tables", [f"main={next(iter(result.tables))}", *result.tables]
        for table, columns in result.tables.items():
            yield f"{name} tables.{table}", list(columns)
        yield f"{name} numbers", list(result.numbers)


def _served(folder):
    """What running services show. Metrics have other names where time is in cycles."""
    printed = {}
    with _told(folder / "cycles", story.PLANT, 0) as service:
        pages = [service.http.get("/metrics").text]
        routes = _routes(service.http.get("/openapi.json").json())
        for path in ("/api/v1/plant", "/api/v1/assets/none", "/healthz", "/readyz"):
            routes[f"GET {path} answer"] = sorted(service.http.get(path).json())
        for name, command in (
            ("status", "status --cycles-per-day 10"),
            ("alerts", "alerts --all"),
            ("record list", "record list shaft-2"),
            ("reload", "reload --dry-run"),
        ):
            printed |= _json_of(name, f"{command} --json --url {service.url}")
    log = cli("export", "--data-dir", service.data).stdout
    printed["export"] = sorted({key for line in log.splitlines() for key in json.loads(line)})
    with socket.socket() as deaf:
        # The MQTT source finds no broker at this port, and its metric says so.
        deaf.bind(("127.0.0.1", 0))
        url = f"mqtt://127.0.0.1:{deaf.getsockname()[1]}"
        line = {"type": "mqtt", "url": url, "map": ["{asset}/{sensor}"]}
        dated = story.PLANT.replace("time_unit: cycles\nclock: elapsed", "time_unit: s")
        dated += f"sources: {json.dumps({'modbus': {'type': 'telegraf'}, 'line': line})}\n"
        with _told(folder / "dated", dated, int(time.time()) - 400) as service:
            service.post("sources/modbus", {"metrics": []})
            eventually(lambda: any(each["detail"] for each in service.get("sources")["sources"]))
            pages.append(service.http.get("/metrics").text)
    with _running(folder / "fans", folder / "fans.yaml") as service:
        run("send", "recent.csv", "--url", service.url)
        eventually(lambda: service.alerts(kind="preventive_replacement", status="open"))
        eventually(lambda: service.get("assets/fan-1")["readings"] == samples.RECENT_READINGS)
        pages.append(service.http.get("/metrics").text)
        for path in ("assets/fan-1", "alerts", "work?asset=fan-1", "plan", "health"):
            answer = service.http.get(f"/api/v1/{path}").json()
            routes |= _keys_of(answer, f"GET /api/v1/{path} answer")
        routes["GET /api/v1/plan.csv answer"] = _columns(service.http.get("/api/v1/plan.csv").text)
        printed["status --csv"] = _columns(run("status", "--csv", "--url", service.url).out)
    return {"routes": routes, "metrics": _metrics(pages), "printed": printed}


@contextmanager
def _running(folder, plant, environment=None):
    folder.mkdir()
    service = Service(folder, plant, (), environment)
    try:
        yield service.start()
        service.stop()
    finally:
        service.kill()


@contextmanager
def _told(folder, plant, origin):
    """A service that has heard the story, and delivered an alert."""
    with (
        closing(Receiver()) as planner,
        _running(folder, plant, story.environment(planner)) as service,
    ):
        story.tell(service, origin)
        eventually(planner.alerts)
        yield service


def _routes(openapi):
    found = {}
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            route, parameters = f"{method.upper()} {path}", operation.get("parameters", ())
            found[route] = [member(p["name"], required=p["required"]) for p in parameters]
            for each in parameters:
                found |= schema_keys(
                    each["schema"], f"{route} ?{each['name']}", openapi, given=True
                )
            # FastAPI describes a 422 of its own, which Wearwatch does not send.
            bodies = {k: v for k, v in operation["responses"].items() if k != "422"}
            found[route] += list(bodies)
            for name, body in (bodies | {"request": operation.get("requestBody", {})}).items():
                for content in body.get("content", {}).values():
                    where, given = f"{route} {name}", name == "request"
                    found |= schema_keys(content.get("schema"), where, openapi, given=given)
    return found


def _metrics(pages):
    metrics = defaultdict(set)
    for family in (each for page in pages for each in text_string_to_metric_families(page)):
        for sample in family.samples if family.name.startswith("wearwatch_") else ():
            metrics[sample.name] |= {f"({family.type})", *_labels(sample)}
    return {name: sorted(labels) for name, labels in metrics.items()}


def _labels(sample):
    """With the values that are always there, whatever has happened."""
    fixed = (
        {"reason", "kind", "result"} if sample.name.endswith("_total") else {"percentile", "line"}
    )
    return [*sample.labels, *(f"{k}={v}" for k, v in sample.labels.items() if k in fixed)]


def _json_of(name, command):
    """The keys of what a command prints, by path."""
    lines = defaultdict(list)
    for line in map(json.loads, run(*command.split()).out.splitlines()):
        tag = line.get("kind") if line.get("type") == "alert" else line.get("type")
        lines[f"{name}<{tag}>" if tag else name].append(line)
    found = {}
    for path, alike in lines.items():
        for line in alike:
            _keys_of(line, path, found)
    return found


def _keys_of(value, path, found=None):
    found = {} if found is None else found
    if isinstance(value, list):
        for each in value:
            _keys_of(each, f"{path}[]", found)
    elif isinstance(value, dict):
        for key, inner in value.items():
            if key not in found.setdefault(path, []):
                found[path].append(key)
            _keys_of(inner, f"{path}.{key}", found)
    return found


def _columns(text):
    """Of a CSV file, which a program may read by position."""
    names = text.splitlines()[0].split(",")
    return [member(name, position) for position, name in enumerate(names, 1)]
