"""Imports run one way; docs/architecture.md has the picture."""

import ast
import re
from pathlib import Path

import pytest

import cpedo

PACKAGE = Path(cpedo.__file__).parent
COUNTING = {"_count", "_counter", "_stream", "_batch", "_plan", "_whole", "methods", "reference"}


def imported(path):
    """The names directly under cpedo that a module imports."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, _, rest = (prefix + alias.name).partition(".")
                if package == "cpedo":
                    yield rest.partition(".")[0] or "everything"


def reached(name):
    found, waiting = set(), [name]
    while waiting:
        name = waiting.pop()
        paths = [*PACKAGE.glob(f"{name}.py"), *PACKAGE.glob(f"{name}/*.py")]
        new = {other for path in paths for other in imported(path)} - found
        found |= new
        waiting += new
    return found


@pytest.mark.parametrize(
    ("name", "unknown"),
    [
        ("_count", {"files", "sensors", "_store"}),
        ("_counter", {"files", "sensors", "_store"}),
        ("files", {*COUNTING, "sensors"}),
        ("sensors", {*COUNTING, "files"}),
        ("_store", {*COUNTING, "files", "sensors"}),
    ],
)
def test_a_layer_knows_nothing_of_the_others(name, unknown):
    found = reached(name)
    assert "_errors" in found
    assert not found & {*unknown, "cli", "everything", *cpedo.__all__} - {name, "methods"}
    assert "methods" not in found & unknown


def test_kernels_import_nothing_from_cpedo():
    for path in Path(__file__).parents[1].glob("src/*.p*"):
        assert not re.search(r"^\s*(from|c?import) cpedo", path.read_text("utf-8"), re.M), path
