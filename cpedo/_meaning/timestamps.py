"""Timestamps as people's files have them, made into ascending microseconds.

Each repair is a stage from blocks to blocks whose result does not depend on the split.
"""

from collections.abc import Iterator
from datetime import timedelta, tzinfo
from itertools import chain, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpedo._checks import LONGEST_HOLD_S, MAX_RATE_HZ, MIN_RATE_HZ, Floats
from cpedo._errors import InputError
from cpedo._meaning.options import TICKS_PER_S, flag
from cpedo._meaning.rows import NO_ROWS, SECOND, Clock, Log, Rows, Source, join, wall_clock

HOUR = 3600 * SECOND
USE_RATE = f"if the rows are evenly spaced, {flag('rate_hz')} replaces the times"

_LATE = 5 * SECOND  # a row may come this much too late and still be sorted into its place
_REACH = 16  # a stamp is judged by this many rows each side
_LONGEST_LEAP = 1000  # rows; a few of any device's packets
_MOST_ON_A_TICK = 250_000  # over a minute at the highest rate
_FASTEST_HZ = 1.1 * MAX_RATE_HZ
_DAY_S = 86400
# Numbers that are dates: name, ticks a second, seconds from their zero to 1970, and clock.
_EPOCHS: list[tuple[str, float, float, Clock]] = [
    *((f"Unix time in {unit}", TICKS_PER_S[unit], 0, "utc") for unit in ("s", "ms", "us", "ns")),
    ("spreadsheet days", 1 / _DAY_S, 25569 * _DAY_S, "local"),
    ("MATLAB days", 1 / _DAY_S, 719529 * _DAY_S, "local"),
    (".NET ticks", 1e7, 719162 * _DAY_S, "local"),
]


def time_scale(source: Source, head: Rows, log: Log) -> tuple[float, float, Clock]:
    """Ticks a second, the microseconds to subtract, and what the result counts from."""
    known = source.ticks_per_s
    if known and source.clock:
        return known, 0, source.clock
    middle = float(np.median(head.stamps))
    step = typical_step(head.stamps)
    uptime = not known and any(_usable(TICKS_PER_S[unit] / (step or 1e30)) for unit in ("ms", "us"))
    for name, ticks_per_s, shift_s, clock in _EPOCHS:
        dated = 9.4e8 < middle / ticks_per_s - shift_s < 4.1e9  # from 2000 to 2100
        likely = not step or 1 / 120 < ticks_per_s / step < _FASTEST_HZ
        if not dated or not (ticks_per_s == known if known else likely):
            continue
        if uptime and ticks_per_s / step < 0.25:  # a device's uptime passes through those numbers
            if step / ticks_per_s in (5, 10, 15, 30, 60):
                log.warnings.append(
                    f"the times are taken for a device's uptime; if they are {name}, a row every "
                    f"{step / ticks_per_s:g} s is too slow, and {flag('time_unit')} settles it"
                )
            break
        log.assumed.append(f"times are {name}")
        return ticks_per_s, shift_s * SECOND, source.clock or clock
    where = f"from {source.place} {head.lines[0]}"
    known = known or _unit_by_stated_rate(step, source.rate_hz, log)
    if not known:
        known = _unit_by_rate(step, where, log)
        if source.rate_hz and step and not 0.7 < known / step / source.rate_hz < 1.4:
            log.warnings.append(
                f"the header states {source.rate_hz:g} Hz, but the times give {known / step:.3g} "
                f"Hz and are used; if the header is right, give {flag('rate_hz')}"
            )
    return known, 0, "elapsed"


def _usable(rate_hz: float) -> bool:
    return 0.95 * MIN_RATE_HZ <= rate_hz <= _FASTEST_HZ


def _unit_by_stated_rate(step: float, rate_hz: float | None, log: Log) -> float | None:
    """The ticks a second that agree with the header: a row's number, or a usual clock's."""
    if not (step and rate_hz and _usable(rate_hz)):
        return None
    for ticks_per_s in (*(10.0**power for power in range(10)), 1024.0, 32768.0, rate_hz):
        if abs(step * rate_hz / ticks_per_s - 1) < 0.01:
            log.assumed.append(
                f"the time counts {ticks_per_s:g} a second, going by the stated rate"
            )
            return ticks_per_s
    return None


def typical_step(stamps: Floats) -> float:
    """The time a row takes, in spite of gaps, bursts, repeats and disorder."""
    ordered = np.sort(stamps)
    n_ticks = int(np.count_nonzero(np.diff(ordered))) + 1
    lag = max(min(len(ordered) // 2, max(64, 4 * len(ordered) // n_ticks)), 1)
    return float(np.median(ordered[lag:] - ordered[:-lag])) / lag if n_ticks > 1 else 0.0


def _unit_by_rate(step: float, where: str, log: Log) -> float:
    """Units differ by 1000 and usable rates by 320, so at most one unit gives a usable rate."""
    if not step:
        return 1.0
    slower = ""
    for unit in ("s", "ms", "us", "ns"):
        rate_hz = TICKS_PER_S[unit] / step
        if _usable(rate_hz):
            if slower and rate_hz > 900:  # 1 or 2 Hz is as likely as 1 or 2 kHz
                raise InputError(
                    f"{where} the time goes up by {step:.3g} a row: {rate_hz / 1000:.3g} Hz in "
                    f"{slower}, which is too slow to count steps, or {rate_hz:.4g} Hz in {unit}; "
                    f"say which with {flag('time_unit')}, or, if it only numbers the rows, give "
                    f"{flag('rate_hz')}"
                )
            log.assumed.append(f"times are in {unit}, which alone gives a usable rate")
            return TICKS_PER_S[unit]
        if rate_hz > _FASTEST_HZ:
            break
        slower = unit
    guess = slower or "s"
    raise InputError(
        f"{where} the time goes up by {step:.3g} a row, which is {TICKS_PER_S[guess] / step:.3g} "
        f"Hz in {guess}; counting steps needs {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz. If the unit is "
        f"another, give {flag('time_unit')}"
    )


def in_microseconds(blocks: Iterator[Rows], ticks_per_s: float, shift: float) -> Iterator[Rows]:
    for rows in blocks:
        if ticks_per_s != SECOND or shift:
            with np.errstate(over="ignore"):
                stamps = np.rint(rows.stamps * (SECOND / ticks_per_s) - shift)
            rows = rows.restamped(stamps)
        yield rows


def packs_digits(stamps: Floats) -> bool:
    """Whether microseconds are really hhmmss, going by a leap from 59 s to 100 s."""
    with np.errstate(all="ignore"):
        seconds = stamps / SECOND % 100
        leaps = (abs(np.diff(stamps) / SECOND % 1000 - 40.5) < 0.6) & (seconds[1:] < 1)
    return bool((seconds < 60).all() and leaps.any())


def unpack_digits(blocks: Iterator[Rows]) -> Iterator[Rows]:
    for rows in blocks:
        with np.errstate(all="ignore"):
            hours, rest = np.divmod(rows.stamps % (1e6 * SECOND), 1e4 * SECOND)
        yield rows.restamped(hours * HOUR + rest - rest // (100 * SECOND) * 40 * SECOND)


def newest_first(stamps: Floats) -> bool:
    steps = np.diff(stamps)
    n_back = np.count_nonzero(steps < 0)
    return bool(n_back > 2 and n_back > 20 * np.count_nonzero(steps > 0))


def _smooth(stamps: Floats) -> bool:
    steps = np.diff(stamps)
    return not len(steps) or bool(steps.min() >= -_LATE and steps.max() < HOUR - _LATE)


def without_strays(blocks: Iterator[Rows], place: str, log: Log) -> Iterator[Rows]:
    """Skip rows whose stamp is far from the running median, which no ascending stamp is."""

    def beyond(ends: Floats, outward: int) -> Floats:
        """Stamps to stand past the file's end: the end's own, if that is near the next few."""
        inner = np.sort(ends[1:4])[len(ends[1:4]) // 2]
        return np.full(_REACH, ends[0] if -_LATE <= outward * (ends[0] - inner) < HOUR else inner)

    def sift(rows: Rows, stamps: Floats) -> Rows:
        if _smooth(stamps):
            return rows
        middles = np.partition(sliding_window_view(stamps, 2 * _REACH + 1), _REACH)[:, _REACH]
        stray = abs(rows.stamps - middles) > _LATE
        log.skip(int(stray.sum()), f"{place} {rows.lines[stray.argmax()]}: its time is far off")
        return rows.take(~stray)

    held, before = NO_ROWS, None
    for rows in blocks:
        if min(held.n, rows.n) < 2 * _REACH:
            held = join([held, rows])
            continue
        t = held.stamps
        before = beyond(t, -1) if before is None else before
        yield sift(held, np.concatenate([before, t, rows.stamps[:_REACH]]))
        held, before = rows, t[-_REACH:]
    if held.n > 2:
        t = held.stamps
        before = beyond(t, -1) if before is None else before
        held = sift(held, np.concatenate([before, t, beyond(t[::-1], 1)]))
    yield held


def forward_only(blocks: Iterator[Rows], place: str, log: Log) -> Iterator[Rows]:
    """For a device's clock: skip the packets that go back in time, or leap ahead and return."""
    last = -np.inf
    ahead = 0  # rows at the start of the next block that belong to a leap
    for rows, following in pairwise(chain((rows for rows in blocks if rows.n), [NO_ROWS])):
        own, later = rows.steady, following.steady
        if not ahead and own and later and last <= own[0] and own[1] <= later[0]:
            last = own[1]
            yield rows
            continue
        t, soon = rows.stamps, following.stamps[:_LONGEST_LEAP]
        if not ahead and last <= t[0] and t[-1] <= soon.min(initial=np.inf) and _ascending(t):
            last = t[-1]
            yield rows
            continue
        both = np.concatenate([[last], t, soon])
        kept = np.arange(len(both) - 1) >= ahead
        for at in np.flatnonzero(np.diff(both[: rows.n + 1]) > _LATE):
            after = both[at + 1 : at + 1 + _LONGEST_LEAP]
            back = (after < after[0] - _LATE) & (after > both[at])
            if np.isfinite(both[at]) or back[-1]:  # the first packet is trusted over a brief fault
                kept[at : at + back.argmax()] = False
        kept, ahead = kept[: rows.n], int(np.count_nonzero(~kept[rows.n :]))
        latest = np.maximum.accumulate(np.maximum(np.where(kept, t, -np.inf), last))
        kept &= latest - t <= LONGEST_HOLD_S * SECOND
        first = f"in {place} {rows.lines[kept.argmin()]}, where the device's clock jumps"
        log.skip(rows.n - int(kept.sum()), first, len(np.unique(rows.lines[~kept])))
        last = latest[-1]
        yield rows.restamped(latest).take(kept)


def _ascending(stamps: Floats) -> bool:
    return not (stamps[1:] < stamps[:-1]).any()


class Jumps:
    """Takes out the jumps of a clock that wraps round or changes for daylight saving."""

    def __init__(self, clock: Clock, ticks_per_s: float, zone: tzinfo | None, log: Log) -> None:
        self._clock, self._zone, self._log = clock, zone, log
        counter = 2**32 * SECOND / ticks_per_s if ticks_per_s <= SECOND else np.inf
        self._period = {"day": 24 * HOUR, "hour": HOUR, "elapsed": counter}.get(clock, np.inf)
        self.changes: list[tuple[float, float]] = []  # when the wall clock moved, and how far

    def remove(self, blocks: Iterator[Rows]) -> Iterator[Rows]:
        last, added = None, 0.0
        for rows in blocks:
            if not rows.n:
                continue
            stamps = rows.stamps + added if added else rows.stamps
            ends = np.array([stamps[0] if last is None else last, stamps[0]])
            if not (_smooth(ends) and _smooth(stamps)):
                steps = np.diff(stamps, prepend=ends[0])
                jumps = np.zeros(rows.n)
                for at in np.flatnonzero((steps < -_LATE) | (steps >= HOUR - _LATE)):
                    jumps[at] = jump = self._jump(steps[at], rows.stamps[at])
                    added -= jump
                    if jump and self._clock == "local":
                        self._note(rows.stamps[at], rows.stamps[at] + added, jump)
                stamps = stamps - np.cumsum(jumps)
            last = stamps[-1]
            yield rows.restamped(stamps)

    def _jump(self, step: float, after: float) -> float:
        if abs(abs(step) - self._period) < _LATE:
            return float(np.copysign(self._period, step))
        if self._clock == "day" and step < -12 * HOUR:  # a pause over midnight
            return -self._period
        if self._clock not in ("local", "day") or abs(abs(step) - HOUR) >= _LATE:
            return 0.0
        return -HOUR if step < 0 else HOUR * self._springs_forward(after)

    def _springs_forward(self, after: float) -> bool:
        """Whether an hour's gap that ends at this wall-clock time is a change of the clocks."""
        if after % HOUR >= _LATE or not 0 < after < 7e15:
            return False
        if self._zone is None or self._clock != "local":
            return 1 <= after // HOUR % 24 <= 4
        moment = wall_clock(after)
        return self._zone.utcoffset(moment) != self._zone.utcoffset(moment - timedelta(hours=2))

    def _note(self, wall: float, at: float, jump: float) -> None:
        if len(self.changes) < 8 and 0 < wall < 7e15:
            self._log.assumed.append(
                f"the clock went {'forward' if jump > 0 else 'back'} an hour to "
                f"{wall_clock(wall):%Y-%m-%d %H:%M} for daylight saving"
            )
        self.changes.append((at, jump))


def in_order(blocks: Iterator[Rows], place: str, log: Log) -> Iterator[Rows]:
    """Sort rows that are a little late. Rows with one stamp keep their order."""
    held, n_late, n_rows = NO_ROWS, 0, 0
    for new in blocks:
        n_rows += new.n
        if held.n and new.n and _follows(held.stamps[-1], new.stamps):  # so nothing is copied
            yield held
            held = new
            continue
        rows = join([held, new])
        if not rows.n:
            continue
        if n_back := int(np.count_nonzero(rows.stamps[1:] < rows.stamps[:-1])):
            late = np.maximum.accumulate(rows.stamps) - rows.stamps
            if late.max() > _LATE:
                at = (late > _LATE).argmax()
                raise InputError(
                    f"{place} {rows.lines[at]}: time goes back by {late[at] / SECOND:.6g} s and "
                    f"stays there, as when recordings are joined; split or sort the file; if a "
                    f"column tells them apart, give it with {flag('split')}; {USE_RATE}"
                )
            n_late += n_back
            rows = rows.take(np.argsort(rows.stamps, kind="stable"))
        cut = int(np.searchsorted(rows.stamps, rows.stamps[-1] - _LATE))
        held = rows.take(slice(cut, None))
        if held.n > _MOST_ON_A_TICK:
            raise InputError(f"from {place} {held.lines[0]} the time stands still; {USE_RATE}")
        yield rows.take(slice(cut))
    if n_late:
        messages = log.warnings if n_late > 0.05 * n_rows else log.assumed
        messages.append(f"rows were out of order in {n_late:,} places and are sorted by time")
    yield held


def _follows(last: float, stamps: Floats) -> bool:
    """Whether these are in order after `last`, for so long that no late row can come before it."""
    return bool(last <= stamps[0] and last < stamps[-1] - _LATE) and _ascending(stamps)


def coarse_ticks(stamps: Floats) -> tuple[float, float] | None:
    """If many rows share their stamp: the usual time between stamps, and between rows."""
    ticks, counts = np.unique(stamps, return_counts=True)
    if len(ticks) < 2 or len(ticks) > 0.9 * len(stamps):
        return None
    tick = float(np.median(np.diff(ticks)))
    return tick, tick / float(counts[1:-1].mean() if len(counts) > 2 else counts.max())


def spread(blocks: Iterator[Rows], tick: float, period: float) -> Iterator[Rows]:
    """Space out the rows that share a stamp, up to the next stamp."""
    reach = max(1.5 * tick, LONGEST_HOLD_S * SECOND)

    def spaced(rows: Rows, before: float, after: float) -> Rows:
        firsts = np.flatnonzero(np.diff(rows.stamps, prepend=-np.inf))
        starts, counts = rows.stamps[firsts], np.diff(firsts, append=rows.n)
        steps = np.diff(starts, prepend=before, append=after)
        follows, followed = steps[:-1] <= reach, steps[1:] <= reach
        room = np.where(followed, steps[1:], tick)
        # A run's first and last ticks are only partly filled.
        periods = np.where(follows & followed, room / counts, np.minimum(room / counts, period))
        starts = np.where(followed & ~follows, starts + room - counts * periods, starts)
        places = np.arange(rows.n) - np.repeat(firsts, counts)
        stamps = np.repeat(starts, counts) + places * np.repeat(periods, counts)
        return rows.restamped(np.rint(stamps))

    held, before = NO_ROWS, -np.inf
    for new in blocks:
        rows = join([held, new])
        cut = int(np.searchsorted(rows.stamps, rows.stamps[-1])) if rows.n else 0
        held = rows.take(slice(cut, None))
        if cut:
            yield spaced(rows.take(slice(cut)), before, rows.stamps[cut])
            before = rows.stamps[cut - 1]
    if held.n:
        yield spaced(held, before, np.inf)
