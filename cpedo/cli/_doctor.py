"""`cpedo doctor`."""

import warnings
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from cpedo import sensors
from cpedo._errors import CpedoError, CpedoWarning
from cpedo.cli import _common, _sensor_options
from cpedo.sensors._sensor import OptionError

_LISTEN_S = 5.0
_PATIENCE_S = 10.0  # an Arduino restarts when its port is opened
_STILL_G = 0.05

Finding = tuple[str, str]  # "ok", "note" or "FAIL", and what to say


@click.command("doctor")
@_sensor_options.sensor_options
def command(name: str, **source: Any) -> None:
    """Check wiring, permissions and the chip. Lay the sensor still first."""
    failed = False
    for verdict, text in _examine(name, source):
        colour = {"ok": "green", "note": "yellow", "FAIL": "red"}[verdict]
        click.echo(f"{click.style(verdict.ljust(4), colour)}  {_common.printable(text)}")
        failed |= verdict == "FAIL"
    if failed:
        raise SystemExit(1)
    click.echo("Ready: run `cpedo live` with the same options.")


def _examine(name: str, source: dict[str, Any]) -> Iterator[Finding]:
    flat = np.tile([0.0, 0.0, 1.0], (600, 1))
    target = sensors.SimulatedADXL345(flat, 10) if name == "sim" else name
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CpedoWarning)
        try:
            with _sensor_options.open_sensor(target, duration_s=_PATIENCE_S, **source) as sensor:
                yield "ok", f"found {sensor.name}"
                blocks = []
                for block in sensor:
                    blocks.append(block)
                    if sensor.health.samples and sensor.now_s > _LISTEN_S:
                        break
                _sensor_options.check_heard(sensor)
                health = sensor.health
                for message in dict.fromkeys(str(warning.message) for warning in caught):
                    if not (health.problem and health.problem in message):
                        yield "note", message.removeprefix(f"{sensor.name}: ")
                yield _judge_stream(health)
                if not health.problem:
                    xyz = np.concatenate([block.xyz for block in blocks])
                    yield from _judge_at_rest(sensor, xyz)
        except CpedoError as error:
            yield "FAIL", str(error)


def _judge_stream(health: sensors.Health) -> Finding:
    if health.problem:
        return "FAIL", health.problem
    if health.restarts:
        return "FAIL", "the sensor dropped out; check the supply and every wire"
    if health.gaps:
        return "FAIL", (
            f"{health.gap_s:.2f} s of samples were lost; lower --rate, speed up the bus, or "
            "shorten the wires"
        )
    rate = f" at {health.rate_hz:.1f} Hz" if health.rate_hz else ""
    return "ok", f"{health.samples:,} samples{rate}, with no gaps"


def _judge_at_rest(sensor: sensors.Sensor, xyz: Any) -> Iterator[Finding]:
    if xyz.std(axis=0).max() > _STILL_G:
        yield "note", "the sensor is moving; lay it still for the checks of gravity and self-test"
        return
    x, y, z = mean = xyz.mean(axis=0)
    size = float(np.linalg.norm(mean))
    reading = f"at rest it reads {size:.2f} g (x {x:+.2f}, y {y:+.2f}, z {z:+.2f})"
    if 0.7 < size < 1.35:  # what the data sheet's offsets and sensitivity allow
        yield "ok", reading
    else:
        yield (
            "FAIL",
            (
                f"{reading}, not 1 g; check --units and --zero. If it lies flat and face up, an "
                f"offset of {x:.2f},{y:.2f},{z - 1:.2f} g is left for --zero to cancel"
            ),
        )
    try:
        x, y, z = sensor.self_test()
    except OptionError:
        return
    yield "ok", f"the self-test moved x by {x:+.2f} g, y by {y:+.2f} g and z by {z:+.2f} g"
