"""What the caller asks of a report, checked."""

from dataclasses import dataclass, replace
from datetime import tzinfo

from cpedo._checks import check_height, check_weight
from cpedo._counting.method_constants import check_method
from cpedo.files._options import Keywords, Options, check_options, check_zone
from cpedo.methods import Method


@dataclass(frozen=True)
class Settings:
    method: Method
    tz: tzinfo | None
    height_m: float | None
    weight_kg: float | None
    reading: Options


def check_settings(
    method: object, tz: object, height_m: object, weight_kg: object, reading: Keywords
) -> Settings:
    zone = check_zone(tz)
    return Settings(
        check_method(method, True),
        zone,
        None if height_m is None else check_height(height_m),
        None if weight_kg is None else check_weight(weight_kg),
        replace(check_options(reading), usual_tz=zone),
    )
