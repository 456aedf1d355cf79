"""Unit, zero and gravity: from the caller, else from the source's words, else from its values."""

import math
from typing import NamedTuple

import numpy as np

from cpedo._checks import UNITS_PER_G
from cpedo._errors import InputError
from cpedo._meaning.calibration import AS_SENT, Calibration
from cpedo._meaning.options import Options, flag
from cpedo._meaning.physics import WINDOW_S, Look, look
from cpedo._meaning.rows import Axes, Log, Source

_SCALES = (*UNITS_PER_G.values(), *(float(2**bits) for bits in range(5, 21) if bits != 10))
_GIVE_ZERO = (
    f"give the reading at 0 g with {flag('zero')} and the counts per g with {flag('units')}, or "
    "measure both with `cpedo calibrate`"
)
_HARD_RUN_G = 2.2  # root mean square; a walk in m/s2 that is taken for g looks the same


class Scale(NamedTuple):
    """What a source's numbers mean."""

    per_g: float
    gravity: bool
    calibration: Calibration | None = None  # if there is more to do than to divide by per_g

    def in_g(self, xyz: Axes, spare: bool = False) -> Axes:
        """If `xyz` is spare, it may be overwritten."""
        if self.calibration:
            return self.calibration.apply(xyz)
        if self.per_g == 1:
            return xyz
        with np.errstate(over="ignore"):
            return np.divide(xyz, np.float32(self.per_g), out=xyz if spare else None)


def unit_name(per_g: float) -> str:
    names = {one_g: name for name, one_g in UNITS_PER_G.items()}
    return names.get(per_g, f"counts, {per_g:g} per g")


def decide(source: Source, head: Axes, rate_hz: float, options: Options, log: Log) -> Scale:
    gravity = source.gravity if options.gravity is None else options.gravity
    per_g, window = options.per_g or source.per_g, round(WINDOW_S * rate_hz)
    if options.calibration:
        return _calibrated(options.calibration, per_g, gravity is not False, head, window, log)
    zero = options.zero
    seen = look(head - np.array(zero, "f4") if zero else head, window)
    if seen and not zero and gravity is not False and not (per_g and seen.size < 3 * per_g):
        if source.centred and seen.size > 25:
            middle, usual = (127.0, 64.0) if np.nanmax(head) < 256 else (512.0, 128.0)
            zero, per_g = (middle,) * 3, options.per_g or usual
            log.assumed.append(f"the zero is {middle:g}, and 1 g is {per_g:g}")
        elif found := _mid_range(head, seen, options.per_g, log):
            zero, per_g = (found,) * 3, options.per_g
        seen = look(head - np.array(zero, "f4"), window) if zero else seen
    if seen is None or (source.calibrated and not options.per_g and seen.size < 3 * (per_g or 0)):
        per_g, gravity = per_g or 1.0, gravity is not False
    else:
        if per_g is None:
            per_g = _from_values(seen, head, source.named, gravity, log)
        elif gravity is not False and not options.per_g:
            per_g = _unless_contradicted(per_g, seen, log)
        gravity = _gravity(seen, per_g, gravity, bool(options.per_g), log)
    return Scale(per_g, gravity, Calibration(zero, (per_g,) * 3) if zero else None)


def _calibrated(
    given: Calibration, per_g: float | None, gravity: bool, head: Axes, window: int, log: Log
) -> Scale:
    if given is AS_SENT:
        return Scale(1.0, True)
    calibration = given.for_units(per_g)
    seen = look(calibration.apply(head), window)
    if gravity and seen and not seen.near(1):
        log.warnings.append(
            f"with the calibration, gravity measures {seen.size:.3g} g, not 1 g; it may be another "
            f"sensor's, or the values may need {flag('units')}"
        )
    return Scale(sum(calibration.per_g) / 3, gravity, calibration)


def _gravity(seen: Look, per_g: float, claimed: bool | None, unit_given: bool, log: Log) -> bool:
    size_g = seen.size / per_g
    included = seen.steady > 0.4 and size_g > 0.5
    gravity = included if claimed is None else claimed
    if claimed is None and not gravity:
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
    elif not gravity and seen.peak / per_g > 8:
        log.warnings.append(
            f"the samples often reach {seen.peak / per_g:.3g} g, far more than steps give; check "
            f"{flag('units')}"
        )
    elif not gravity and per_g == 1 and seen.swing > _HARD_RUN_G:
        log.warnings.append(
            f"the samples swing by {seen.swing:.2g} g, as only in a hard run; if this was "
            f"none, check {flag('units')}"
        )
    elif unit_given and not gravity and seen.steady > 0.9 and _fits(seen, _nearest(seen.size)):
        log.warnings.append(
            f"the samples average {size_g:.2g} g and look like {unit_name(_nearest(seen.size))} "
            f"with gravity; check {flag('units')}"
        )
    return gravity


def _mid_range(head: Axes, seen: Look, per_g: float | None, log: Log) -> float | None:
    """The zero of readings that are never negative, if it is half of a converter's range."""
    values = head[np.isfinite(head).all(axis=1) & head.any(axis=1)]
    means = values.mean(axis=0, dtype=np.float64)
    if seen.size < 2 or values.min() < 0 or means.min() < 0.3 * means.max():
        return None
    middle = 2.0 ** round(math.log2(np.median(means)))
    middle -= middle == 128  # as activPAL has it
    rest = means - middle
    size = math.hypot(*rest)
    # The wrong zero leaves the same excess on every axis.
    fits = size < 0.65 * middle and abs(rest.sum()) < 0.9 * math.sqrt(3) * size
    fits &= seen.swing < 2.2 * size and (not per_g or 0.7 < size / per_g < 1.5)
    if fits and middle >= 127 and values.max() < 2 * middle + 2:
        log.warnings.append(
            f"the zero is {middle:g}, since all three axes lie around it; {flag('zero')} settles it"
        )
        return middle
    if seen.size < 25 and seen.near(UNITS_PER_G["m/s2"]):
        return None
    near = f"all three axes lie near {means.mean():.4g}, as an analogue sensor's readings do"
    tilted = not per_g and 0.97 < seen.size / _nearest(seen.size) < 1.03
    if not tilted and (per_g or np.quantile(values, 0.01) > 0.6 * means.max()):
        raise InputError(f"{near} before their zero is subtracted; {_GIVE_ZERO}")
    log.warnings.append(f"{near}; if their zero is not 0, {_GIVE_ZERO}")
    return None


def _nearest(size: float, whole: bool = False) -> float:
    """Whole numbers near 9,800 are more often a swinging sensor's counts than mm/s2."""
    scales = [per_g for per_g in _SCALES if not whole or per_g != UNITS_PER_G["mm/s2"]]
    return min(scales, key=lambda per_g: abs(math.log(max(size, 1e-300) / per_g)))


def _fits(seen: Look, per_g: float) -> bool:
    return seen.near(per_g) and not seen.too_wild


def _unless_contradicted(per_g: float, seen: Look, log: Log) -> float:
    other = _nearest(seen.size)
    size_g = seen.size / per_g
    if seen.too_wild and 0.4 < seen.steady < 0.48 and 0.5 < size_g < 1.2:
        log.warnings.append(
            f"the file says {unit_name(per_g)}, but gravity hardly stands out from the swings; if "
            f"it was removed and this is a bias, give {flag('units')}"
        )
    if not _fits(seen, other) or not (size_g > 3 or (size_g < 0.3 and seen.steady > 0.7)):
        return per_g
    log.warnings.append(
        f"the file says {unit_name(per_g)}, but gravity measures {seen.size:.3g} in it; "
        f"read as {unit_name(other)}. To settle it, give {flag('units')}"
    )
    return other


def _from_values(seen: Look, head: Axes, named: bool, gravity: bool | None, log: Log) -> float:
    if gravity is False or seen.steady <= 0.4 or seen.size < 0.5:
        if named and 3 + 2 * (gravity is None) < seen.peak < 60:  # more than steps give in g
            log.assumed.append(f"units are m/s2, since the values reach {seen.peak:.2g}")
            return UNITS_PER_G["m/s2"]
        if gravity is None or not (seen.steady > 0.7 and _fits(seen, _nearest(seen.size))):
            raise InputError(
                "the values hold no gravity and the file names no unit. A gyroscope's file cannot "
                f"be counted; if this is acceleration with gravity removed, give {flag('units')}"
            )
    per_g = _nearest(seen.size, not seen.still and not np.nansum(head % 1))
    standard = 0.85 < seen.size / per_g < (1.15 if seen.still else 1.35)
    if standard or (seen.size < 25 and 0.6 < seen.size / per_g < 2):
        told = f"units are {unit_name(per_g)}, since gravity measures {seen.size:.4g}"
        if seen.too_wild and not (seen.still and abs(seen.size / per_g - 1) < 0.05):
            log.warnings.append(
                f"{told}, but the swings are far larger; if gravity was removed and this is a "
                f"bias, give {flag('units')}"
            )
        elif seen.steady <= 0.5:
            log.warnings.append(f"{told}, but it hardly stands out; check {flag('units')}")
        elif not standard and len(head) >= 20 and (seen.still or seen.size < per_g):
            log.warnings.append(f"{told}, which is far from exact; check {flag('units')}")
        else:
            log.assumed.append(told)
        return per_g
    if seen.size < 25:
        raise InputError(
            f"gravity would measure {seen.size:.3g} in these values, which fits no usual unit; "
            f"give {flag('units')}, or other columns with {flag('columns')}; a sensor with large "
            "offsets needs `cpedo calibrate`"
        )
    per_g = float(f"{seen.size:.3g}")
    log.warnings.append(
        f"gravity measures {per_g:g}, which fits no usual unit; read as raw counts on that scale. "
        f"If this is an accelerometer, {flag('units')} settles it"
    )
    return per_g
