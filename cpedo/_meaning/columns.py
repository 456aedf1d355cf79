"""Which of a table's columns hold x, y, z and the time: by name, else by their values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from cpedo._checks import UNITS_PER_G, Floats
from cpedo._errors import InputError
from cpedo._meaning.names import (
    ACCELERATION,
    GRAVITY,
    OTHER_SENSOR,
    PERSON,
    WITH_GRAVITY,
    families,
    plain,
    rank,
    stated_unit,
)
from cpedo._meaning.options import TICKS_PER_S, Options, flag
from cpedo._meaning.physics import holds_gravity, look
from cpedo._meaning.rows import SECOND, Clock, Log, Rows, Source, shown

MOST_COLUMNS = 2000

Kind = Literal["number", "stamp", "date", "clock", "text"]  # a stamp has a date and a clock

_TIME = re.compile(
    r"time|stamp|date|epoch|clock|elapsed|millis|micros|nanos|zeit|datum|temps|tiempo"
    r"|^(?:t|ts|tm|[mun]?s|[mun]?secs?|seconds?|utc)(?![a-z])"
)
_FREE = re.compile(r"linear|user|free|without.?g|no.?grav")  # beyond doubt
_NOT_TIME = re.compile(r"zone|delta|diff|interval|^dt\b")
_COUNTER = re.compile(r"^$|unnamed|index|idx|sample|count|seq|step|packet|row|frame|^(?:id|n|no)$")
_TIME_UNITS = {
    r"nano|(?<![a-z])ns(?:ec)?\b": "ns",
    r"micro|(?<![a-z])[uμæ]s(?:ec)?\b": "us",
    r"milli|(?<![a-z])ms(?:ec)?\b": "ms",
    r"[(\[_ ]min(?:utes)?\b": "min",
    r"second|(?<![a-z])s(?:ecs?)?\b": "s",
}


@dataclass
class Column:
    name: str
    kind: Kind
    values: Floats  # some rows' values, in order: microseconds unless numbers, NaN if unreadable
    clock: Clock | None = None  # unless numbers
    example: str = ""
    key: str = field(init=False)

    def __post_init__(self) -> None:
        self.key = plain(self.name)


@dataclass
class Choice:
    axes: list[int]
    time: list[int]  # none, one, or a date and a time of day
    source: Source  # all but its format and blocks
    gravity: list[int] = field(default_factory=list)  # columns to add to the axes,
    factor: float = 1.0  # after multiplying them by this


def choose(
    columns: list[Column], options: Options, log: Log, where: str, usual: list[int] | None = None
) -> Choice:
    """`usual` are the axes that the format has when it has no names."""
    if len(columns) > MOST_COLUMNS:
        raise InputError(f"{where} has {len(columns):,} columns; the limit is {MOST_COLUMNS:,}")
    if options.columns:
        picked = [find_column([c.name for c in columns], wanted) for wanted in options.columns]
        if len(set(picked)) < len(picked):
            raise InputError(f"{flag('columns')} names one column twice")
        axes, time = picked[-3:], picked[:-3] or _time(columns, picked)
    else:
        axes = _axes_by_name(columns, log, where) or usual or []
        time = _time(columns, axes)
        axes = axes or _axes_by_value(columns, time, log, where)
    for index in [*axes, *time]:
        column = columns[index]
        if column.kind == "text" or (index in axes and column.kind != "number"):
            raise InputError(
                f"{where}: column {_label(columns, index)} holds {shown(column.example)}, which is "
                f"not a {'number' if index in axes else 'time'}; choose with {flag('columns')}"
            )
    if len(time) == 2 and "number" in (columns[time[0]].kind, columns[time[1]].kind):
        raise InputError(f"{where}: two time columns must be a date and a time of day, as text")
    if not options.columns:
        told = "x, y, z are columns " + ", ".join(_label(columns, index) for index in axes)
        if time:
            told += "; time is " + " with ".join(_label(columns, index) for index in time)
        log.assumed.append(told)
    choice = Choice(axes, time, _describe(columns, axes, time, options))
    if not options.columns and options.gravity is not False:
        _add_gravity(columns, choice, log)
    return choice


def _values(columns: list[Column], axes: list[int]) -> Floats:
    return np.column_stack([columns[index].values for index in axes]).clip(-1e30, 1e30)


def _add_gravity(columns: list[Column], choice: Choice, log: Log) -> None:
    """If gravity has columns of its own, and the axes do not hold it too."""
    source, found = choice.source, families([column.key for column in columns])
    for name, at in found.items():
        if not GRAVITY.search(name) or any(columns[index].kind != "number" for index in at):
            continue
        gravity, xyz = _values(columns, at), _values(columns, choice.axes)
        both = np.isfinite(gravity + xyz).all(axis=1) & gravity.any(axis=1)
        if at == choice.axes or not both.any():
            continue
        gravity, xyz = gravity[both], xyz[both]
        one_g = float(np.median(np.linalg.norm(gravity, axis=1)))
        per_g = next((g for g in UNITS_PER_G.values() if 0.9 < one_g / g < 1.1), None)
        if per_g is None:
            continue
        along = abs(float((xyz * gravity).sum(axis=1).mean())) / one_g
        mostly = along > 0.7 * np.linalg.norm(xyz, axis=1).mean() and holds_gravity(xyz)
        if source.gravity is False or not (mostly or along > 0.5 * (source.per_g or per_g)):
            source.gravity, source.per_g = True, source.per_g or per_g
            choice.gravity, choice.factor = at, source.per_g / per_g
            log.assumed.append(f"gravity is added, from {_label(columns, at[0])} and its like")
            return


def _label(columns: list[Column], index: int) -> str:
    return shown(columns[index].name) if columns[index].name else str(index + 1)


def _listed(names: list[str]) -> str:
    labels = [shown(name) if name else str(at) for at, name in enumerate(names[:12], 1)]
    return ", ".join(labels) + (", ..." if len(names) > 12 else "")


def find_column(names: list[str], wanted: str) -> int:
    """By its name, or its number from 1."""
    for known, name in (names, wanted), (list(map(plain, names)), plain(wanted)):
        if name in known:
            return known.index(name)
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"there is no column {shown(wanted)}; the columns are {_listed(names)}")


def _axes_by_name(columns: list[Column], log: Log, where: str) -> list[int]:
    keys = [column.key for column in columns]
    found = families(keys)
    loose = [index for index, key in enumerate(keys) if rank(key) in (0, 2) and "acc" in key]
    if len(loose) == 3 and min(map(rank, found), default=4) > 2:
        return loose
    if not found:
        return []

    def order(name: str) -> tuple[int, ...]:
        unread = any(columns[index].kind != "number" for index in found[name])
        rivalled = len(found) > 1 and rank(name) == 0
        lacks = rivalled and not unread and not _is_steady(_values(columns, found[name]))
        return rank(name) == 4, rank(name) + 4 * unread, not WITH_GRAVITY.search(name), lacks

    best, *others = sorted(found, key=order)
    if rank(best) == 4:
        raise InputError(
            f"{where}: {shown(columns[found[best][0]].name)} and its like are not an "
            "accelerometer's, and a gyroscope's or compass's file cannot be counted; if they are "
            f"acceleration, name them with {flag('columns')}"
        )
    rivals = [
        name
        for name in others
        if order(name) == order(best)
        and stated_unit(name) == stated_unit(best)
        and found[name] != found[best]
    ]
    if rivals:
        log.warnings.append(
            f"there are several sets of axes, such as {_label(columns, found[rivals[0]][0])}; "
            f"the first is used. Choose with {flag('columns')}"
        )
    return found[best]


def _is_steady(xyz: Floats) -> bool:
    seen = look(xyz, 16)
    return bool(seen and seen.steady > 0.6)


def _axes_by_value(columns: list[Column], time: list[int], log: Log, where: str) -> list[int]:
    if len(columns) == 3 and not time and not any(c.name or c.kind != "number" for c in columns):
        return [0, 1, 2]
    n_moving = sum(_steps(c).any() and not _rising(c) for c in columns if c.kind == "number")
    lying_still = n_moving < 2  # if not, a large constant is someone's number, and no axis
    free = [
        index
        for index, column in enumerate(columns)
        if column.kind == "number"
        and index not in time
        and not _rising(column)
        and (_steps(column).any() or not abs(column.values[0]) > 12 or lying_still)
        and not (OTHER_SENSOR.search(column.key) or GRAVITY.search(column.key))
    ]
    if len(free) > 3:  # leave out flags and labels
        free = [i for i in free if len(np.unique(columns[i].values)) > 2] or free
    if len(free) == 3:
        return free
    triples = [free[at : at + 3] for at in range(len(free) - 2)]
    # A triple that straddles two sensors can hold gravity too, so those in step come first.
    for triple in triples[::3] + triples:
        if holds_gravity(_values(columns, triple)):
            return triple
    if triples and len(free) % 3 == 0:
        log.warnings.append(
            f"of {len(free)} columns with no telling names the first three are used; "
            f"choose with {flag('columns')}"
        )
        return triples[0]
    raise InputError(
        f"{where}: cannot tell three axes of acceleration among the columns "
        f"{_listed([column.name for column in columns])}; name them with {flag('columns')}"
    )


def _steps(column: Column) -> Floats:
    return np.diff(column.values[np.isfinite(column.values)])


def _rising(column: Column) -> bool:
    """Whether it goes one way all through, as times and row numbers do."""
    steps = _steps(column)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    return _large(column) or max(up, down) > max(len(steps) / 8, 9 * min(up, down))


def _large(column: Column) -> bool:
    """Whether it may be Unix time, which in whole seconds seldom moves."""
    return bool(np.nanmin(column.values, initial=np.inf) > 9e8)


def _numbers_rows(column: Column) -> bool:
    steps = _steps(column)
    return bool(len(steps) and np.mean(steps[:20] == 1) > 0.8)


def _time(columns: list[Column], axes: list[int]) -> list[int]:
    def candidates() -> Iterator[tuple[tuple[int, ...], int]]:
        for index, column in enumerate(columns):
            named = bool(_TIME.search(column.key)) and not _NOT_TIME.search(column.key)
            if index in axes or column.kind in ("text", "date"):
                continue
            if column.kind == "number":
                counter = _COUNTER.search(column.key or "-") or _numbers_rows(column)
                counter = counter or bool(PERSON.fullmatch(column.key))
                forward = (_steps(column) < 0).sum() <= len(column.values) / 4
                if not ((named and forward) or (_rising(column) and (named or not counter))):
                    continue
            moving = int(np.count_nonzero(_steps(column)))
            fine = round(8 * moving / max(len(column.values), 1))
            dated = column.kind == "stamp" or _large(column)
            yield (named or column.kind != "number", fine, dated, column.kind == "number"), index

    best = max(candidates(), key=lambda pair: pair[0], default=None)
    if best is None:
        return []
    dates = [index for index, column in enumerate(columns) if column.kind == "date"]
    return [dates[0], best[1]] if dates and columns[best[1]].kind == "clock" else [best[1]]


def _describe(columns: list[Column], axes: list[int], time: list[int], options: Options) -> Source:
    keys = [columns[index].key for index in axes]
    key = next(iter(families(keys)), keys[0])
    source = Source(
        format="",
        blocks=iter(list[Rows]()),
        timed=bool(time),
        per_g=stated_unit(key) or stated_unit(keys[2]),
        named=bool(ACCELERATION.search(re.sub(r"[(\[]g[)\]]", "", key))) or bool(options.columns),
        gravity=False if _FREE.search(key) and "acc" in key else None,
    )
    if not time:
        for column in columns:
            if _TIME.search(column.key) and column.kind in ("text", "date"):
                source.untimed_because = (
                    f"column {shown(column.name)} holds {shown(column.example)}, which is not a "
                    "time of day in a known spelling"
                )
        return source
    column = columns[time[-1]]
    if column.kind != "number":
        source.ticks_per_s, source.clock = SECOND, column.clock
        if len(time) == 2 and column.clock != "utc":
            source.clock = "local"
        if source.clock == "local" and re.search(r"utc|gmt", column.key):
            source.clock = "utc"
        return source
    stated = (unit for word, unit in _TIME_UNITS.items() if re.search(word, column.key))
    unit = options.time_unit or next(stated, None)
    source.ticks_per_s = TICKS_PER_S[unit] if unit else None
    for other in columns:
        certain = re.match(r"\d{4}|.*[a-z]{3}\W+\d", other.example.lower())  # of day and month
        if other.kind == "stamp" and other.clock and certain and np.isfinite(other.values[0]):
            source.start = source.start or (other.clock, float(other.values[0]))
    return source
