"""The public surface of the installed cpedo, as lists of names."""

import dataclasses
import inspect
import json

import numpy as np
from click.testing import CliRunner

import cpedo
from cpedo._meaning.options import Keywords
from cpedo._synthetic import walk
from cpedo.cli import main


def _arguments(name, function):
    every = inspect.signature(function).parameters.values()
    named = [p for p in every if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return {
        f"{name}: arguments in order": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        f"{name}: keywords": [p.name for p in named if p.kind == p.KEYWORD_ONLY],
        f"{name}: required": [p.name for p in named if p.default is p.empty],
    }


def names():
    """Modules' names, classes' members, functions' arguments and commands' flags."""
    found = {"reading options": list(Keywords.__annotations__)}
    for module in cpedo, cpedo.methods, cpedo.reference, cpedo.sensors:
        found[module.__name__] = list(module.__all__)
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(value):
                found |= _arguments(name, value)
            elif inspect.isclass(value) and not issubclass(value, Exception):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                members = {*dir(value), *(field.name for field in fields)}
                found[name] = sorted(m for m in members if m[0] != "_")
                if value is not cpedo.Report:  # only cpedo makes one
                    found |= _arguments(name, value)
                for member in found[name]:
                    if inspect.isroutine(method := getattr(value, member, None)) and callable(
                        method
                    ):
                        found |= _arguments(f"{name}.{member}", method)
    for name in main.list_commands(None):
        parameters = main.get_command(None, name).params
        found[f"cpedo {name}"] = [flag for p in parameters for flag in p.opts + p.secondary_opts]
    return found


def _lines(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments))).stdout.splitlines()


def outputs(folder, store):
    """JSON keys and CSV columns."""
    table = np.column_stack([1.7e9 + np.arange(3000) / 50, walk(60, 50)])
    np.savetxt(folder / "walk.csv", table, "%.3f", ",", header="time,x,y,z", comments="")
    (folder / "bad.csv").write_text("nothing\n")
    out, files = folder / "out", (folder / "walk.csv", folder / "bad.csv")
    counted, failed = map(json.loads, _lines("count", *files, "--json", "--out", out))
    sensor = "--sensor", "sim", "--duration", 2, "--speed", 1000
    found = {
        "count: keys": list(counted),
        "count: a day's keys": list(counted["days"][0]),
        "count: a failure's keys": list(failed),
        "summary.json: keys": list(json.loads(next(out.glob("walk*/summary.json")).read_bytes())),
        "live: keys": list(json.loads(_lines("live", *sensor, "--json")[-1])),
        "record: columns in order": next(
            x for x in _lines("record", *sensor) if x[:4] == "time"
        ).split(","),
    }
    for path in sorted([*out.glob("*.csv"), *out.glob("walk*/*.csv")]):
        whose = "a cohort's" if path.parent == out else "a file's"
        header = path.read_text("utf-8").splitlines()[0]
        found[f"{whose} {path.name}: columns in order"] = header.split(",")
    for by in "day", "hour":
        history = "history", "--store", store, "--by", by
        found[f"history by {by}: keys"] = list(json.loads(_lines(*history, "--json")[0]))
        found[f"history by {by}: columns in order"] = _lines(*history, "--csv")[0].split(",")
    return found
