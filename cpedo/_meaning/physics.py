"""What any worn accelerometer's samples obey, and a watch for those that do not.

Gravity is a slowly turning vector of 1 g, or is absent; the values change about as often as
they are sampled; and each row follows from the one before.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import MIN_RATE_HZ, UNITS_PER_G, Floats, Samples
from cpedo._errors import InputError
from cpedo._meaning.options import flag
from cpedo._meaning.rows import Axes, Log

WINDOW_S = 2  # gravity turns little in this time, and a stride's swings cancel out
TAKING_TURNS = "the rows seem to take turns between sensors; if so, keep one sensor's rows"

_LONGEST_SKIP_S = 300  # between the windows that are watched
_BATCH_ROWS = 20_000
_MOVING_G = 0.05


class Look(NamedTuple):
    """What some samples look like, in their own units."""

    steady: float  # from 0 to 1: how much of the signal lasts through a window, as gravity does
    size: float  # of that lasting part, in the calmest windows
    still: bool  # in those windows; if not, swinging may have added to the size
    peak: float  # the 95th percentile of the norm
    swing: float  # the size of the part that does not last, in the liveliest windows

    def near(self, per_g: float) -> bool:
        return self.steady > 0.4 and 0.75 < self.size / per_g < 1.45

    @property
    def too_wild(self) -> bool:
        """Whether no body swings so hard, were the lasting part gravity. It may be a bias."""
        return self.swing > 1.9 * self.size


def look(xyz: Samples, window: int) -> Look | None:
    with np.errstate(all="ignore"):
        values = xyz.astype(np.float32, copy=False).T.astype(np.float64, order="C")
        squares = np.einsum("ij,ij->j", values, values)
    if not (usable := (squares > 0) & (squares < np.inf)).all():
        values, squares = values.compress(usable, axis=1), squares[usable]
    n = values.shape[1]
    if not n:
        return None
    window = min(window, n)
    windows = values[:, : n - n % window].reshape(3, -1, window)
    squares = squares[: n - n % window].reshape(-1, window)
    lasting, power = (windows.mean(axis=2) ** 2).sum(axis=0), squares.mean(axis=1)
    calm = np.argsort(-lasting / power, kind="stable")[: max(len(power) // 4, 1)]
    # Capped, so that a few wild values cannot outweigh the rest.
    weights = np.minimum(power, np.quantile(power, 0.9, method="lower"))
    return Look(
        math.sqrt(np.average(lasting / power, weights=weights)),
        math.sqrt(np.median(lasting[calm])),
        bool(np.median(lasting[calm] / power[calm]) > 0.995),
        math.sqrt(np.quantile(squares, 0.95)),
        math.sqrt(max(np.quantile(power - lasting, 0.95, method="lower"), 0)),
    )


def holds_gravity(xyz: Samples) -> bool:
    """Whether a few rows, at any spacing, look like an accelerometer's in g or m/s2."""
    seen = look(xyz, 16)
    return bool(seen and seen.steady > 0.6 and (seen.near(1) or seen.near(UNITS_PER_G["m/s2"])))


def takes_turns(xyz: Samples) -> bool:
    """Whether a row is far more like one a few rows back than like the one before."""
    rows = xyz[:1000].astype(np.float64)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 50:
        return False
    changes = [np.median(abs(rows[lag:] - rows[:-lag]).sum(axis=1)) for lag in (1, 2, 3)]
    return bool(changes[0] > 3 * min(changes[1:]) > 0)


def _by_axis(windows: Axes) -> Axes:
    """(windows, rows, 3) as (3, windows, rows), in which NumPy's sums are many times quicker."""
    return np.ascontiguousarray(windows.transpose(2, 0, 1))


def _changes_hz(windows: Axes, rate_hz: float) -> Floats:
    """How often each window's values change; NaN where stillness may be why they do not."""
    x, y, z = windows[..., 1:] != windows[..., :-1]
    n = np.count_nonzero(x | y | z, axis=1)
    moving = (windows.var(axis=2).sum(axis=0) > _MOVING_G**2) & (n > 1)
    return np.where(moving, n * rate_hz / windows.shape[2], np.nan)


def _too_seldom(changes_hz: Floats, rate_hz: float) -> NDArray[np.bool_]:
    return changes_hz < min(0.8 * MIN_RATE_HZ, 0.6 * rate_hz)


def refuse_repeats(xyz: Axes, rate_hz: float) -> None:
    """Refuse samples in g that were written far more often than they were measured."""
    n = round(WINDOW_S * rate_hz)
    windows = xyz[: len(xyz) // n * n].reshape(-1, n, 3)
    with np.errstate(all="ignore"):
        changes_hz = _changes_hz(_by_axis(windows[:: len(windows) // 50 + 1]), rate_hz)
    changes_hz = changes_hz[np.isfinite(changes_hz)]
    if len(changes_hz) >= 3 and _too_seldom(changes_hz, rate_hz).mean() > 0.8:
        raise InputError(
            f"the rows come at {rate_hz:.3g} Hz but repeat, and the values change at only about "
            f"{math.ceil(np.median(changes_hz))} Hz; counting steps needs {MIN_RATE_HZ} Hz or "
            "more, so record again with a faster sensor setting"
        )


class Watch:
    """Checks windows from all through a recording in g: every one at first, then ever fewer."""

    def __init__(self, rate_hz: float, gravity: bool, log: Log) -> None:
        self._rate_hz, self._gravity, self._log = rate_hz, gravity, log
        self._n = round(WINDOW_S * rate_hz)
        self._n_seen = self._next = 0  # rows, and where the next window starts
        self._pieces: list[Axes] = []
        self._starts: list[tuple[float, int]] = []  # each window's time, and the rows it stands for
        self._tallies: dict[str, Floats] = {}  # by fault: windows, their rows, the first's time
        self._n_judged = 0

    def add(self, xyz: Axes, times: Floats) -> None:
        first, self._n_seen = self._n_seen, self._n_seen + len(xyz)
        while self._next < self._n_seen:
            at = self._next - first
            skip = max(min(self._next // 40, int(_LONGEST_SKIP_S * self._rate_hz)), self._n)
            if at >= 0:
                self._starts.append((times[at], skip))
            self._pieces.append(xyz[max(at, 0) : at + self._n].copy())
            if at + self._n > len(xyz):
                return
            self._next += skip
            if len(self._starts) * self._n >= _BATCH_ROWS:
                self._judge()

    def tell(self) -> None:
        """Warn, once each, of the faults that last for more than a moment."""
        self._judge()
        for fault, (n_windows, n_rows, first_s) in self._tallies.items():
            share = n_rows / self._n_judged
            lasts = (n_windows >= 3 and share > 0.1) or (n_windows >= 10 and share > 0.02)
            # A doubt about the unit that holds from the start has been told with its cause.
            same = flag("units") if share > 0.9 and fault.startswith("gravity") else fault
            if lasts and not any(fault in told or same in told for told in self._log.warnings):
                self._log.warnings.append(
                    f"for {share:.0%} of the time, from {first_s:,.0f} s, {fault}"
                )

    def _judge(self) -> None:
        rows = np.concatenate(self._pieces or [np.empty((0, 3), np.float32)])
        n = len(rows) // self._n
        if not n:
            return
        starts, self._starts = np.array(self._starts[:n]), self._starts[n:]
        self._pieces = [rows[n * self._n :]]
        self._n_judged += int(starts[:, 1].sum())
        windows = _by_axis(rows[: n * self._n].reshape(n, self._n, 3))
        with np.errstate(all="ignore"):
            faults = self._faults(windows)
        for fault, found in faults.items():
            if found.any():
                tally = self._tallies.setdefault(fault, np.array([0, 0, starts[found.argmax(), 0]]))
                tally[:2] += found.sum(), starts[found, 1].sum()

    def _faults(self, windows: Axes) -> dict[str, NDArray[np.bool_]]:
        size = np.sqrt((windows.mean(axis=2) ** 2).sum(axis=0))
        whole = np.sqrt(np.einsum("ijk,ijk->j", windows, windows) / self._n)
        steady = size > 0.93 * whole
        steps = [
            abs(windows[..., lag:] - windows[..., :-lag]).mean(axis=(0, 2)) for lag in (1, 2, 3)
        ]
        seldom = _too_seldom(_changes_hz(windows, self._rate_hz), self._rate_hz)
        units, gravity = flag("units"), flag("gravity")
        faults = {
            f"the rows repeat, and change at under {MIN_RATE_HZ} Hz; steps are missed": seldom,
            TAKING_TURNS: (steps[0] > np.maximum(3 * np.minimum(steps[1], steps[2]), _MOVING_G)),
        }
        if not self._gravity:
            found = steady & (size > 0.7)
            return faults | {f"gravity seems to be included; check {gravity}": found}
        return faults | {
            f"gravity is absent or far under 1 g; check {units} and {gravity}": (
                (whole > 0) & (size < np.where(steady, 0.65, 0.35))
            ),
            f"gravity measures far over 1 g; check {units}": size > np.where(steady, 1.7, 4),
        }
