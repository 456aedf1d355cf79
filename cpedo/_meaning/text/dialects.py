"""What is known of each program's text files, beyond what their column names say."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from cpedo._checks import UNITS_PER_G
from cpedo._errors import InputError
from cpedo._kernels import row_parser
from cpedo._meaning.options import DATE_ORDERS, offset_zone
from cpedo._meaning.rows import Device, Log, Source, decode, without_zeros

_M_S2 = UNITS_PER_G["m/s2"]
_SERIAL = r"Serial (?:Number|Code)\W+(\w+)"
_RATE = re.compile(
    r"(?im)(?:sampl\w*[ _]?(?:rate|freq\w*)|measurement frequency|\brate_hz|\bfs\b|ActiGraph.* at)"
    r"(?: ?[(\[]hz[)\]]|_hz)?[\s\"':=,;]*(\d+(?:[.,]\d+)?)(?= ?hz|[\s\"',;]*$| +\w+=)"
)


@dataclass(frozen=True)
class Dialect:
    name: str
    signature: str  # searched for in the lines down to the first row, without their quotes
    per_g: float | None = None  # unless the column names say
    gravity: bool | None = None
    axes: tuple[int, int, int] | None = None  # unless the column names say
    ticks_per_s: float | None = None
    local: bool = False  # numbers that look like Unix time are the wall clock's
    finish: Callable[[Source, str, int, Log], None] | None = None


def _field(pattern: str, head: str) -> str | None:
    found = re.search(pattern, head, re.MULTILINE)
    return found[1] if found else None


def _finish_actilife(source: Source, head: str, order: int, log: Log) -> None:
    date = re.search(r"Start Date\W+([^\s,;]+)", head)
    time = re.search(r"Start Time\W+([\d:]+)", head)
    start = date and time and row_parser.stamp(f"{date[1]} {time[1]}".encode(), order)
    if start:
        source.start = "local", start[0]
    source.calibrated = True
    source.blocks = without_zeros(source.blocks, source.timed, log)
    model, serial = _field(r"Created By (ActiGraph.*?) ActiLife", head), _field(_SERIAL, head)
    source.device = Device(model or "ActiGraph", serial)


def _finish_geneactiv(source: Source, head: str, order: int, log: Log) -> None:
    zone = re.search(r"Time Zone\W(GMT ?[-+\d:]*)", head)
    source.zone = offset_zone(zone[1]) if zone else None
    limit = _field(r"^Range\W-\d+ to (\d+)", head)
    source.device = Device("GENEActiv", _field(_SERIAL, head), float(limit) if limit else None)


_OMGUI = r"\A(?:\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}|\d{10}\.\d{4})(?:(?:,-?\d+\.\d{6}){3}){1,2}$"
DIALECTS = (
    Dialect("ActiLife CSV", r"Data File Created By ActiGraph", 1.0, True, finish=_finish_actilife),
    Dialect(
        "GENEActiv CSV", r"\ADevice Type\WGENEActiv", 1.0, True, (1, 2, 3), finish=_finish_geneactiv
    ),
    Dialect("OmGui CSV", _OMGUI, 1.0, True, (1, 2, 3), local=True),
    Dialect("phyphox", r"^Time \(s\)\W+(?:Linear )?Acceleration x"),
    Dialect("Sensor Logger", r"^time\W+seconds_elapsed\W", ticks_per_s=1e9),
    Dialect("Physics Toolbox", r"^time\W+gFx\W", 1.0),
    Dialect("Physics Toolbox", r"^time\W+ax\W.*\W(?:wx|aT)\b", _M_S2),
    Dialect("Beiwe", r"^timestamp\W+UTC time\W+accuracy\W", ticks_per_s=1e3),
    Dialect("Klipper", r"^#time\W+accel_x\W", UNITS_PER_G["mm/s2"], ticks_per_s=1.0),
    Dialect("serial log", r"PuTTY log|^\d\d:\d\d:\d\d\.\d{3} -> "),
    Dialect("delimited text", ""),
)


def head_text(lines: list[bytes]) -> str:
    return "\n".join(decode(line[:2000].translate(None, b'"\0')).strip() for line in lines)


def recognise(head: str) -> Dialect:
    return next(d for d in DIALECTS if re.search(d.signature, head, re.MULTILINE | re.IGNORECASE))


def refuse_epochs(head: str) -> None:
    epoch = re.search(r"(?m)^Epoch Period \(hh:mm:ss\)\W+([\d:]+)", head)
    if epoch and epoch[1].strip("0:"):
        line = head.count("\n", 0, epoch.start()) + 1
        raise InputError(
            f"line {line} gives an epoch period of {epoch[1]}, so these are activity counts, which "
            "cannot be step-counted; export raw data, or give the .gt3x file"
        )


def stated_rate(head: str) -> float | None:
    found = _RATE.search(head)
    return float(found[1].replace(",", ".")) if found else None


def stated_date_order(head: str) -> str | None:
    found = re.search(r"date format ([dMy])+\W+([dMy])+\W+([dMy])+", head)
    order = "".join(found.groups()).lower() if found else None
    return order if order in DATE_ORDERS else None
