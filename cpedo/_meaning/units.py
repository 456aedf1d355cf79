"""Units and gravity: from the caller, else from the file's words, else from its values."""

import math
from typing import NamedTuple

import numpy as np

from cpedo._checks import UNITS_PER_G
from cpedo._errors import InputError
from cpedo._meaning.options import Options, flag
from cpedo._meaning.rows import Axes, Log, Source

_SCALES = (*UNITS_PER_G.values(), *(float(2**bits) for bits in range(5, 21) if bits != 10))


class Look(NamedTuple):
    """What some samples look like, in their own units."""

    steady: float  # from 0 to 1: how much of the signal lasts through a window, as gravity does
    size: float  # of that lasting part, in the calmest windows
    still: bool  # in those windows; if not, swinging may have added to the size
    peak: float  # the 95th percentile of the norm

    def near(self, per_g: float) -> bool:
        return self.steady > 0.4 and 0.75 < self.size / per_g < 1.45


def look(xyz: Axes, window: int) -> Look | None:
    values = xyz[np.isfinite(xyz).all(axis=1) & xyz.any(axis=1)].T.astype(np.float64, order="C")
    n = values.shape[1]
    if not n:
        return None
    window = min(window, n)
    windows = values[:, : n - n % window].reshape(3, -1, window)
    squares = (windows * windows).sum(axis=0)
    lasting, power = (windows.mean(axis=2) ** 2).sum(axis=0), squares.mean(axis=1)
    calm = np.argsort(-lasting / power, kind="stable")[: max(len(power) // 4, 1)]
    # Capped, so that a few wild values cannot outweigh the rest.
    weights = np.minimum(power, np.quantile(power, 0.9, method="lower"))
    return Look(
        math.sqrt(np.average(lasting / power, weights=weights)),
        math.sqrt(np.median(lasting[calm])),
        bool(np.median(lasting[calm] / power[calm]) > 0.995),
        math.sqrt(np.quantile(squares, 0.95)),
    )


def unit_name(per_g: float) -> str:
    names = {one_g: name for name, one_g in UNITS_PER_G.items()}
    return names.get(per_g, f"counts, {per_g:g} per g")


def decide(
    source: Source, head: Axes, rate_hz: float, options: Options, log: Log
) -> tuple[float, bool]:
    """Return how many of the file's units make 1 g, and whether gravity is included."""
    gravity = source.gravity if options.gravity is None else options.gravity
    per_g = options.per_g or source.per_g
    seen = look(head, round(2 * rate_hz))
    if seen is None or (source.calibrated and per_g and not options.per_g):
        return per_g or 1.0, gravity is not False
    if per_g is None:
        per_g = _from_values(seen, head, source.named, log)
    elif seen.steady > 0.4 and gravity is not False and not options.per_g:
        per_g = _unless_contradicted(per_g, seen, log)
    size_g = seen.size / per_g
    included = seen.steady > 0.4 and size_g > 0.5
    if gravity is None:
        gravity = included
        if not gravity:
            log.assumed.append("gravity was removed, since the values average to about zero")
    elif gravity != included:
        log.warnings.append(
            f"gravity is taken to be {'included' if gravity else 'removed'}, but the first "
            f"samples average {size_g:.2g} g; check {flag('units')} and {flag('gravity')}"
        )
    if gravity and size_g > 3:
        log.warnings.append(
            f"the samples average {size_g:.3g} g, where gravity gives 1 g; check {flag('units')}"
        )
    elif options.per_g and not gravity and seen.steady > 0.9 and seen.near(_nearest(seen.size)):
        log.warnings.append(
            f"the samples average {size_g:.2g} g and look like {unit_name(_nearest(seen.size))} "
            f"with gravity; check {flag('units')}"
        )
    return per_g, gravity


def _nearest(size: float, whole: bool = False) -> float:
    """Whole numbers near 9,800 are more often a swinging sensor's counts than mm/s2."""
    scales = [per_g for per_g in _SCALES if not whole or per_g != UNITS_PER_G["mm/s2"]]
    return min(scales, key=lambda per_g: abs(math.log(max(size, 1e-300) / per_g)))


def _unless_contradicted(per_g: float, seen: Look, log: Log) -> float:
    other = _nearest(seen.size)
    size_g = seen.size / per_g
    if not seen.near(other) or not (size_g > 3 or (size_g < 0.3 and seen.steady > 0.7)):
        return per_g
    log.warnings.append(
        f"the file says {unit_name(per_g)}, but gravity measures {seen.size:.3g} in it; "
        f"read as {unit_name(other)}. To settle it, give {flag('units')}"
    )
    return other


def _from_values(seen: Look, head: Axes, named: bool, log: Log) -> float:
    if seen.steady <= 0.4 or seen.size < 0.5:
        if named and 5 < seen.peak < 60:  # far more than steps give in g, and less than in mg
            log.assumed.append(f"units are m/s2, since the values reach {seen.peak:.2g}")
            return UNITS_PER_G["m/s2"]
        raise InputError(
            "the values hold no gravity and the file names no unit. A gyroscope's file cannot be "
            f"counted; if this is acceleration with gravity removed, give {flag('units')}"
        )
    per_g = _nearest(seen.size, not seen.still and not np.nansum(head % 1))
    standard = 0.85 < seen.size / per_g < (1.15 if seen.still else 1.35)
    if seen.size > 25 and not (standard and per_g == UNITS_PER_G["mm/s2"]):
        means = np.nanmean(head, axis=0, dtype=np.float64)
        if np.nanmin(head) >= 0 and np.nanquantile(head, 0.01) > 0.6 * means.max():
            raise InputError(
                f"all three axes lie near {means.mean():.0f}, as an analogue sensor's readings do "
                f"before their zero is subtracted; give the counts per g with {flag('units')}"
            )
    if standard or (seen.size < 25 and 0.6 < seen.size / per_g < 2):
        told = f"units are {unit_name(per_g)}, since gravity measures {seen.size:.4g}"
        if seen.steady > 0.5:
            log.assumed.append(told)
        else:
            log.warnings.append(f"{told}, but it hardly stands out; check {flag('units')}")
        return per_g
    if seen.size < 25:
        raise InputError(
            f"gravity would measure {seen.size:.3g} in these values, which fits no usual unit; "
            f"give {flag('units')}, or other columns with {flag('columns')}"
        )
    per_g = float(f"{seen.size:.3g}")
    log.warnings.append(
        f"gravity measures {per_g:g}, which fits no usual unit; read as raw counts on that scale. "
        f"If this is an accelerometer, {flag('units')} settles it"
    )
    return per_g
