"""Lines of text to samples: which numbers are x, y, z and the time, and in what units."""

import math
import re
from collections import Counter
from datetime import datetime, timezone
from itertools import pairwise
from statistics import median

from cpedo._checks import MAX_RATE_HZ, MIN_RATE_HZ, UNITS_PER_G
from cpedo._errors import InputError
from cpedo.sensors._sensor import Triple

LONGEST_LINE = 1024
N_TO_LEARN = 25  # lines that are held back to work out the layout

Row = tuple[float, float, float, float]  # seconds on the sender's clock (or 0), then x, y, z in g

_LARGEST_G = 64  # a larger value has lost its decimal point
_SCALES = (1, UNITS_PER_G["m/s2"], 1000, *(2**bits for bits in range(6, 16) if bits != 10))
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LABELLED = re.compile(rf"([A-Za-z]\w*)\"?\s*[:=]\s*({_NUMBER})(?![\d.+-])")
_ARRIVAL = re.compile(r"^\d\d:\d\d:\d\d\.\d+ -> ")  # from the Arduino serial monitor
_DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d+)?(Z|[-+]\d\d:\d\d)?")
_AXIS = re.compile(r"(?:a|acc[a-z]*|gf)?[ _-]?([xyz])(?:[ _-]?(?:acc[a-z]*|axis))?(?:\W.*|_m?g)?")
_TIME = re.compile(r"(?:t|ts|ms|us|time.*|millis.*|micros.*|seconds.*)(?:\W.*)?")
_NAN = math.nan


class Parser:
    """Learns the layout from the first lines, then keeps only the lines that fit it."""

    def __init__(self, per_g: float | None, zero: Triple, *, wants_time: bool) -> None:
        self.n_skipped = 0
        self.n_banner: int | None = None  # those of them that came before any numbers
        self.assumed: str | None = None  # what the user should be told was guessed
        self.timed = False
        self._per_g, self._zero, self._wants_time = per_g, zero, wants_time
        self._partial = b""
        self._header: list[str] = []
        self._gravity_free = False
        self._held: list[tuple[tuple[str, ...], list[float]]] = []
        self._shape: tuple[tuple[str, ...], int] | None = None  # labels, and how many values
        self._plain = False  # the lines are just numbers and commas, which has a short cut
        self._axes = [0, 1, 2]
        self._time, self._tick_s = 0, 0.0

    def tear(self) -> None:
        """The next bytes do not follow the last, so the line in progress is not to be trusted."""
        self._partial = b"\xff"

    def feed(self, data: bytes) -> list[Row]:
        *lines, partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        self._partial = partial if len(partial) <= LONGEST_LINE else b"\xff"
        return [row for line in lines if line.strip() for row in self._line(line)]

    def finish(self, *, last_line: bool) -> list[Row]:
        """The rows still held back, and if `last_line`, one that has no line end."""
        rows = self.feed(b"\n") if last_line and self._partial != b"\xff" else []
        return rows + self._learn() if self._held else rows

    def _line(self, line: bytes) -> list[Row]:
        if self._shape and self._plain and len(line) <= LONGEST_LINE and b"_" not in line:
            try:
                return self._row((), [*map(float, line.split(b","))])
            except ValueError:
                pass
        try:
            text = line.decode("utf-8-sig").strip()
        except UnicodeDecodeError:
            text = "\0"
        if text.startswith(("#", "//")):
            return []
        if len(text) > LONGEST_LINE or not text.replace("\t", " ").isprintable():
            self.n_skipped += line != b"\xff"
            return []
        labels, values = _split(_ARRIVAL.sub("", text))
        if self._shape is None:
            self._plain = not labels and len(values) == text.count(",") + 1
        if sum(map(math.isfinite, values)) < 3:
            names = [name.strip('" ').lower() for name in _fields(text)]
            self._gravity_free |= sum("linear" in name for name in names) >= 3
            if _find_axes(names) and self._shape is None:
                self._header = names
            elif names != self._header:
                self.n_skipped += 1
            return []
        if self._shape is not None:
            return self._row(labels, values)
        if self.n_banner is None:
            self.n_banner = self.n_skipped
        self._held.append((labels, values))
        return self._learn() if len(self._held) >= N_TO_LEARN else []

    def _row(self, labels: tuple[str, ...], values: list[float]) -> list[Row]:
        if (labels, len(values)) == self._shape:
            (i, j, k), (x0, y0, z0), per_g = self._axes, self._zero, self._per_g or 1
            x, y, z = (values[i] - x0) / per_g, (values[j] - y0) / per_g, (values[k] - z0) / per_g
            seconds = values[self._time] * self._tick_s if self.timed else 0.0
            if abs(x) + abs(y) + abs(z) < 3 * _LARGEST_G and abs(seconds) < 1e11:
                return [(seconds, x, y, z)]
        self.n_skipped += 1
        return []

    def _learn(self) -> list[Row]:
        held, self._held = self._held, []
        self._shape = Counter((names, len(v)) for names, v in held).most_common(1)[0][0]
        rows = [values for names, values in held if (names, len(values)) == self._shape]
        names = list(self._shape[0]) or self._header
        if self._gravity_free and not _find_axes(names):
            raise InputError(
                "the header says that gravity was removed; use `cpedo count` for such data"
            )
        time: int | None = None
        if (axes := _find_axes(names)) and max(axes) < self._shape[1]:
            self._axes = axes
            named = (i for i, name in enumerate(names[: self._shape[1]]) if _TIME.fullmatch(name))
            time = next(named, None)
        elif self._shape[1] > 3 and _leads_with_time(rows):
            time, self._axes = 0, [1, 2, 3]
        if time is not None and self._wants_time:
            self._learn_time(time, [row[time] for row in rows])
        self._learn_units([[row[i] for i in self._axes] for row in rows])
        rows_kept = [row for labels, values in held for row in self._row(labels, values)]
        if self._per_g is None:
            self._shape = None  # nothing to learn from yet
        return rows_kept

    def _learn_time(self, column: int, stamps: list[float]) -> None:
        steps = sorted(b - a for a, b in pairwise(stamps) if b >= a)
        middle = steps[len(steps) // 10 : len(steps) - len(steps) // 10]
        if not any(middle) or set(middle) == {1}:
            return  # whole seconds or a line number, neither of which gives the rate
        for tick_s in (1, 1e-3, 1e-6, 1e-9):
            if 0.9 * MIN_RATE_HZ <= len(middle) / sum(middle) / tick_s <= MAX_RATE_HZ:
                self.timed, self._time, self._tick_s = True, column, tick_s
                return
        raise InputError(
            f"the time advances by {median(middle):g} a line, which in no unit is "
            f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz; send samples faster, or give --rate"
        )

    def _learn_units(self, rows: list[list[float]]) -> None:
        rows = [row for row in rows if any(row) and math.isfinite(sum(row))]
        if not rows:  # some devices send zeros until they are ready
            return
        size = median(math.dist(row, self._zero) for row in rows)
        middle = [median(axis) for axis in zip(*rows, strict=True)]
        # An analog sensor reads about half its converter's range on every axis.
        analog = not any(self._zero) and min(middle) > max(100, 0.6 * max(middle))
        if self._per_g is not None:
            if size / self._per_g > 4.5:
                raise InputError(
                    f"a typical sample measures {size / self._per_g:.3g} g, where gravity alone "
                    f"gives 1 g; {'give its --zero' if analog else 'check --units'}"
                )
            return
        if analog:
            raise InputError(
                f"all three axes lie near {median(middle):.0f}, as an analog sensor's do; give "
                "its --zero, and its counts per g as --units"
            )
        if not 0.3 < size < 50_000 or math.dist(middle, self._zero) < 0.3 * size:
            raise InputError(
                "the samples do not seem to hold gravity; send an accelerometer's plain "
                "readings, or give --units"
            )
        self._per_g = min(_SCALES, key=lambda per_g: abs(math.log(size / per_g)))
        if self._per_g != 1:
            names = {per_g: name for name, per_g in UNITS_PER_G.items()}
            units = names.get(self._per_g, f"{self._per_g:g} counts per g")
            self.assumed = f"taking the units for {units}; if that is wrong, give --units"


def _fields(text: str) -> list[str]:
    if ";" in text or "\t" in text:
        parts = re.split(r"[;\t]+", text)
        if len(parts) >= 3:
            return [part.strip(" ,").replace(",", ".") for part in parts]  # decimal commas
    if "," in text:
        return text.strip("()[];").split(",")
    return _DATE.sub(lambda date: date[0].replace(" ", "T"), text).split()


def _split(text: str) -> tuple[tuple[str, ...], list[float]]:
    """A line's labels, if it has any, and its values. NaN stands for anything else."""
    if (":" in text or "=" in text) and len(pairs := _LABELLED.findall(text)) >= 3:
        return tuple(name.lower() for name, _ in pairs), [float(value) for _, value in pairs]
    return (), [_value(field) for field in _fields(text)]


def _value(field: str) -> float:
    field = field.strip('" ')
    try:
        return float(field) if "_" not in field else _NAN
    except ValueError:
        if not (date := _DATE.fullmatch(field)):
            return _NAN
    try:
        moment = datetime.fromisoformat(date[1] + (date[3] or "").replace("Z", "+00:00"))
    except ValueError:
        return _NAN
    seconds = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    return seconds + float(date[2] or 0)


def _find_axes(names: list[str]) -> list[int] | None:
    axes = [match[1] if (match := _AXIS.fullmatch(name)) else "" for name in names]
    return [axes.index(axis) for axis in "xyz"] if set(axes) >= set("xyz") else None


def _leads_with_time(rows: list[list[float]]) -> bool:
    """Whether the first column is a clock or a line number, not an axis."""
    first = [row[0] for row in rows]
    if sum(map(math.isnan, first)) > len(first) / 2 or median(first) > 1e9:
        return True
    steps = [b - a for a, b in pairwise(first)]
    return sum(step > 0 for step in steps) > 0.8 * len(steps)
