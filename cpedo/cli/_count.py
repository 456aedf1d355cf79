"""`cpedo count`."""

import json

import click

import cpedo
from cpedo.cli import _common


@click.command("count")
@click.argument("files", nargs=-1, required=True)
@_common.method_option
@_common.rate_option
@_common.units_option
@_common.json_option
def command(
    files: tuple[str, ...], method: str, rate_hz: float | None, per_g: float | None, as_json: bool
) -> None:
    """Count the steps in recordings."""
    failed = False
    for file in files:
        try:
            recording = cpedo.read(file, units=per_g, rate_hz=rate_hz)
            steps = cpedo.count_steps(
                recording.xyz,
                recording.rate_hz,
                times=recording.times,
                method=method,
                gravity=recording.gravity,
            ).steps
        except cpedo.CpedoError as error:
            _common.say(f"Error: {file}: {error}")
            failed = True
            continue
        if as_json:
            click.echo(json.dumps({"file": file, "steps": steps}))
        else:
            click.echo(f"{_common.printable(file)}: {steps:,} steps")
    if failed:
        raise SystemExit(1)
