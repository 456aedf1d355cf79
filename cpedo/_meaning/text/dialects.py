"""What is known of each program's text files, beyond what their column names say."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta, timezone
from functools import lru_cache

import numpy as np

from cpedo._checks import UNITS_PER_G
from cpedo._errors import InputError
from cpedo._kernels import row_parser
from cpedo._meaning.options import DATE_ORDERS, Options, flag, offset_zone
from cpedo._meaning.rows import BLOCK_ROWS, Device, Log, Rows, Source, decode, join, without_zeros
from cpedo._meaning.text.tables import Rewrite

_M_S2 = UNITS_PER_G["m/s2"]
_SERIAL = r"Serial (?:Number|Code)\W+(\w+)"
_VALUE = r"[\s\"':=,;]*(\d{1,9}(?:[.,]\d+)?)(?= ?%s|[\s\"',;]*$| +\w+=)"
_RATE = re.compile(
    r"(?im)(?:(?:sampl[a-z]*|acquisition|measurement|recording|output|update|logging)[ _]?"
    r"(?:rate|freq[a-z]*)|^\W*(?:(?:data[ _]?)?rate|freq[a-z]*)|\brate_hz|\b(?:fs|odr)\b"
    r"|ActiGraph.* at)(?: ?[(\[]hz[)\]]|_hz)?" + _VALUE % "(k?)hz"
)
_INTERVAL = re.compile(
    r"(?im)(?:sampl[a-z]*[ _]?(?:interval|period)|\binterval)(?: ?[(\[]ms[)\]]|_?ms|(?=.* ?ms\b))"
    + _VALUE % "ms"
)
_START = re.compile(
    r"(?im)^\W*start(?:ed)?[ _]?(?:time|date|at)?\W+(\d{4}-\d\d-\d\d.[\d:. +Z-]{8,})"
)
_EMPATICA = (
    r"\A(\d{10}(?:\.\d*)?|\d{4}-\d\d-\d\d [\d:.]+)(?:, ?\1){2}\s+(\d+(?:\.\d*)?)(?:, ?\2){2}"
)
_MOST_HELD = 20 * 86400  # samples that one row of a compressed activPAL file may stand for

Mend = Callable[[Iterator[Rows], bool, Log], Iterator[Rows]]  # it is told if the rows are timed


@dataclass(frozen=True)
class Dialect:
    name: str
    signature: str  # searched for in the lines down to the first row, without their quotes
    per_g: float | None = None  # unless the column names say
    gravity: bool | None = None
    axes: tuple[int, int, int] | None = None  # unless the column names say
    ticks_per_s: float | None = None
    local: bool = False  # numbers that look like Unix time are the wall clock's
    finish: Callable[[Source, str, int], None] | None = None
    mend: Mend = lambda blocks, timed, log: blocks
    refusal: str = ""


def _field(pattern: str, head: str) -> str | None:
    found = re.search(pattern, head, re.MULTILINE)
    return found[1] if found else None


def _finish_actilife(source: Source, head: str, order: int) -> None:
    date, time = _field(r"Start Date\W+([^\s,;]+)", head), _field(r"Start Time\W+([\d:]+)", head)
    if start := row_parser.stamp(f"{date} {time}".encode(), order):
        source.start = "local", start[0]
    source.calibrated = True
    model = _field(r"Created By (ActiGraph.*?) ActiLife", head)
    source.device = Device(model or "ActiGraph", _field(_SERIAL, head))


def _finish_geneactiv(source: Source, head: str, order: int) -> None:
    source.zone = offset_zone(_field(r"Time Zone\W(GMT ?[-+\d:]*)", head) or "")
    limit = _field(r"^Range\W-\d+ to (\d+)", head)
    source.device = Device("GENEActiv", _field(_SERIAL, head), float(limit) if limit else None)


def _finish_empatica(source: Source, head: str, order: int) -> None:
    start = (_field(r"^# Empatica E4 (.*)", head) or "").encode()
    stamp = row_parser.stamp(start, 0)
    source.start = "utc", stamp[0] if stamp else (row_parser.number(start) or 0) * 1e6
    source.device, source.calibrated = Device("Empatica E4", None, 2.0), True


def _finish_activpal(source: Source, head: str, order: int) -> None:
    source.device, source.centred = Device("activPAL"), True


def _uncompressed(blocks: Iterator[Rows], timed: bool, log: Log) -> Iterator[Rows]:
    """activPAL's compressed export leaves out the samples that repeat the one before."""
    held: list[Rows] = []
    period = 0.0
    for new in blocks:
        rows = join([*held, new])
        held, steps = [rows.take(slice(-1, None))], np.diff(rows.stamps)
        if not period and (steps > 0).any():
            period = float(np.quantile(steps[steps > 0], 0.02))
        with np.errstate(all="ignore"):
            counts = np.rint(steps / period)
        counts = np.where((counts >= 1) & (counts <= _MOST_HELD), counts, 1).astype(np.int64)
        ends = np.cumsum(counts)
        for first in range(0, int(counts.sum()), BLOCK_ROWS):
            places = np.arange(first, min(first + BLOCK_ROWS, ends[-1]))
            at = np.searchsorted(ends, places, side="right")
            later = (places - ends[at] + counts[at]) * steps[at] / counts[at]
            yield Rows(rows.xyz[at], rows.stamps[at] + later, rows.lines[at])
    yield from held


_OMGUI = r"\A(?:\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}|\d{10}\.\d{4})(?:(?:,-?\d+\.\d{6}){3}){1,2}$"
DIALECTS = (
    Dialect(
        "ActiLife CSV",
        r"Data File Created By ActiGraph",
        1.0,
        True,
        finish=_finish_actilife,
        mend=without_zeros,
    ),
    Dialect(
        "GENEActiv CSV", r"\ADevice Type\WGENEActiv", 1.0, True, (1, 2, 3), finish=_finish_geneactiv
    ),
    Dialect("OmGui CSV", _OMGUI, 1.0, True, (1, 2, 3), local=True),
    Dialect("Empatica E4 CSV", r"\A# Empatica E4", 64.0, True, (0, 1, 2), finish=_finish_empatica),
    Dialect(
        "activPAL CSV", r"^Time\WUncompressed sample", finish=_finish_activpal, mend=_uncompressed
    ),
    Dialect(
        "activPAL CSV",
        r"\A[45]\d{4}\.\d{6,}(?:,\d{1,4}){3}$",
        axes=(1, 2, 3),
        finish=_finish_activpal,
    ),
    Dialect("phyphox", r"^Time \(s\)\W+(?:(?:Linear )?Acceleration |Gravity )?x\b"),
    Dialect("Sensor Logger", r"^time\W+seconds_elapsed\W", ticks_per_s=1e9),
    Dialect("Physics Toolbox", r"^time\W+gFx\W", 1.0),
    Dialect("Physics Toolbox", r"^time\W+ax\W.*\W(?:wx|aT)\b", _M_S2),
    Dialect("Beiwe", r"^timestamp\W+UTC time\W+accuracy\W", ticks_per_s=1e3),
    Dialect("Klipper", r"^#time\W+accel_x\W", UNITS_PER_G["mm/s2"], ticks_per_s=1.0),
    Dialect("Xsens", r"^PacketCounter\W+SampleTimeFine\W.*Acc_X\b", _M_S2),
    Dialect(
        "Polar",
        r"^Phone timestamp\W.*\WX \[G\]",
        refusal="G is gauss in Polar's files, so this is a magnetometer's, which cannot be "
        f"counted; give the ACC file, or, if this is acceleration, name it with {flag('columns')}",
    ),
    Dialect("serial log", r"PuTTY log|^\d\d:\d\d:\d\d\.\d{3} -> "),
    Dialect("delimited text", ""),
)


def head_text(lines: list[bytes]) -> str:
    return "\n".join(decode(line[:2000].translate(None, b'"\0')).strip() for line in lines)


def recognise(head: str) -> Dialect:
    return next(d for d in DIALECTS if re.search(d.signature, head, re.MULTILINE | re.IGNORECASE))


def describe(source: Source, dialect: Dialect, head: str, order: int, options: Options) -> None:
    """Add what the lines above the rows tell, and what is known of the program that wrote them."""
    source.format = dialect.name
    source.per_g = source.per_g or dialect.per_g
    source.gravity = dialect.gravity if source.gravity is None else source.gravity
    if dialect.ticks_per_s and not source.ticks_per_s and not options.columns:
        source.ticks_per_s = dialect.ticks_per_s
    if dialect.local and not source.ticks_per_s:
        source.ticks_per_s, source.clock = 1.0, "local"
    source.rate_hz = stated_rate(head)
    started = _START.search(head.rpartition("\n")[0])
    if started and (start := row_parser.stamp(started[1].strip().encode(), 0)):
        source.start = source.start or ("local" if start[3] is None else "utc", start[0])
        if start[3] is not None and not source.zone:
            source.zone = timezone(timedelta(minutes=start[3]))
    if dialect.finish:
        dialect.finish(source, head, order)


def first_rewrites(head: str) -> list[Rewrite]:
    """What a program's text needs before it can be seen as a table."""
    epoch = re.search(r"(?m)^Epoch Period \(hh:mm:ss\)\W+([\d:]+)", head)
    if epoch and epoch[1].strip("0:"):
        line = head.count("\n", 0, epoch.start()) + 1
        raise InputError(
            f"line {line} gives an epoch period of {epoch[1]}, so these are activity counts, which "
            "cannot be step-counted; export raw data, or give the .gt3x file"
        )
    found = re.match(_EMPATICA, head)
    if found and 10 <= float(found[2]) <= 128:  # its start and its rate look like two rows
        rows = re.compile(_EMPATICA.encode())
        return [lambda text: rows.sub(rb"# Empatica E4 \1\n# Sample rate: \2", text)]
    pattern = _field(r"ActiGraph.* date format (.{6,20}?) at \d", head)
    usual = r"(?:d+\WM{1,2}|M{1,2}\Wd+)\Wy+|yyyy\WM+\Wd+"
    return (
        _iso_dates(pattern)
        if pattern and (" " in pattern or not re.fullmatch(usual, pattern))
        else []
    )


def _iso_dates(pattern: str) -> list[Rewrite]:
    """For dates in one of .NET's patterns, such as 'yyyy. MM. dd.'."""
    parts = re.split("(d+|M+|y+)", pattern.replace("'", ""))
    letters = [part[0] for part in parts[1::2]]
    if sorted(letters) != ["M", "d", "y"]:
        return []
    parts[::2] = map(re.escape, parts[::2])
    parts[1::2] = ("([A-Za-z]{3,9})" if "MMM" in part else r"(\d{1,4})" for part in parts[1::2])
    dates = re.compile(rf"(?<![\w.:-]){''.join(parts)}(?=[ ,;\"\r\n])".encode())

    @lru_cache(maxsize=64)
    def iso(*written: bytes) -> bytes:
        year, month, day = (written[letters.index(letter)] for letter in "yMd")
        return b"%s-%s-%s" % (year.rjust(3, b"0").rjust(4, b"2"), month, day)

    return [lambda text: dates.sub(lambda found: iso(*found.groups()), text)]


def stated_rate(head: str) -> float | None:
    if found := _RATE.search(head):
        return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
    found = _INTERVAL.search(head)
    interval_ms = float(found[1].replace(",", ".")) if found else 0
    return 1000 / interval_ms if interval_ms else None


def stated_date_order(head: str) -> str | None:
    found = re.search(r"date format ([dMy])+\W+([dMy])+\W+([dMy])+", head)
    order = "".join(found.groups()).lower() if found else None
    return order if order in DATE_ORDERS else None
