"""`cpedo demo`."""

import click

import cpedo
from cpedo import _synthetic
from cpedo.cli import _common


@click.command("demo")
@_common.method_option
@_common.height_option
@_common.weight_option
def command(method: str, height_m: float | None, weight_kg: float | None) -> None:
    """Count a simulated walk. Needs no file and no hardware."""
    height_m, weight_kg = height_m or 1.75, weight_kg or 70
    result = cpedo.count_steps(_synthetic.walk(120, 50, cadence_spm=108), 50, method=method)
    metrics = result.metrics(height_m=height_m, weight_kg=weight_kg)
    click.echo(f"A simulated walk of 216 steps in 2 minutes ({height_m:g} m, {weight_kg:g} kg)")
    click.echo(
        f"Counted {result.steps} steps: {metrics.cadence_spm:.0f} a minute, "
        f"{metrics.distance_m:.0f} m at {metrics.speed_m_s:.2f} m/s, {metrics.energy_kcal:.1f} kcal"
    )
