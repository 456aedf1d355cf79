"""Runs one of the targets under atheris. `run` builds for it."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["cpedo.files", "cpedo._meaning", "cpedo.sensors"]):
    from cpedo.files import _actigraph, _arrays, _axivity, _geneactiv, _json  # noqa: F401
    from cpedo.sensors import _line_parser  # noqa: F401

from fuzz.targets import TARGETS

target, seeds = TARGETS[sys.argv.pop(1)]
for index, seed in enumerate(seeds()):
    Path(sys.argv[1], f"seed-{index}").write_bytes(seed)
atheris.Setup(sys.argv, target)
atheris.Fuzz()
