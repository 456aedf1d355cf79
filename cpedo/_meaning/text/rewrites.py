"""Lines that are not plain rows, rewritten as plain rows, line for line."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import tzinfo

from cpedo._errors import InputError
from cpedo._meaning.names import plain, rank
from cpedo._meaning.options import check_zone
from cpedo._meaning.rows import Log, decode, shown
from cpedo._meaning.text.tables import Rewrite

UNIT = rb"(?<=\d) ?([mun]?s|m?g|G|m?m/s(?:\^?2|(?:\xc2)?\xb2))"  # after a value

_THIN = rb"(?:[ ']|\xc2?\xa0|\xe2\x80[\xaf\x89\x99])"  # spaces and apostrophes in thousands
_FULL_WIDTH = re.compile(rb"\xef\xbc[\x8b-\x9b]")  # East Asian digits and their punctuation
_ARRIVAL = re.compile(rb"(?m)(?:^|(?<=\r))(\d\d:\d\d:\d\d\.\d{3}) -> ")  # Arduino's monitor
_ZONE_NAME = re.compile(  # after a time: [Europe/Paris], Europe/Paris or (Central European Time)
    rb"(:\d\d(?:[.,]\d+)?(?: ?(?:GMT|UTC)?[-+]\d\d:?\d\d|Z)?)"
    rb"(?: ?\[([A-Z][\w/+-]+)\]| ([A-Z][a-z]+/[A-Z][\w/-]+)| \([A-Z][A-Za-z ]+\))"
)
_HABITS = [  # a zone's name, a weekday, a data frame's "0 days", and ISO 8601 with no marks
    (_ZONE_NAME, rb"\1"),
    (re.compile(rb"\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? (?=\w+[ ./-]\w+[ ./,-]+\d)"), b""),
    (re.compile(rb"\b\d+ days (?=\d\d:)"), b""),
    (re.compile(rb"\b(\d{4})(\d\d)(\d\d)[T_](\d\d):?(\d\d):?(?=\d\d)"), rb"\1-\2-\3T\4:\5:"),
]
_STAMP = rb"(?:\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)?"
_NUMBER = rb"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_VALUE = re.compile(rb"(?<![\w^.])(%s|%s)(?![\d.])" % (_STAMP, _NUMBER))
_LONGEST = 1000  # bytes in a labelled line


def tidying(lines: list[bytes], rows: list[bytes], separator: bytes) -> list[Rewrite]:
    """What these lines need, if anything. `rows` are a few of them that hold numbers."""
    start, end = (rb'(?<![^%s\r\n"])', rb'(?= ?(?:[%s\r\n"]|\Z))')
    start, end = start % re.escape(separator), end % re.escape(separator)
    habits = [(_ARRIVAL, rb"\1" + separator), *_HABITS]
    if separator != b";":
        habits.append((re.compile(rb"; ?(?=[\r\n]|\Z)"), b""))
    if separator != b" ":
        habits.append((re.compile(UNIT + end), b""))
    changes = [h for h in habits if 2 * sum(bool(h[0].search(row)) for row in rows) > len(rows)]
    if separator != b" ":
        grouped = re.compile(rb"%s-?\d{1,3}(?:%s\d{3})+(?:[.,]\d+)?%s" % (start, _THIN, end))
        if any(separator in row and grouped.search(row) for row in rows):
            changes.append((re.compile(rb"(?<=\d)%s(?=\d{3}(?!\d))" % _THIN), b""))
    wide = b"\xef\xbc" in b"".join(lines)
    if not (changes or wide):
        return []

    def rewrite(text: bytes) -> bytes:
        if wide:
            text = _FULL_WIDTH.sub(lambda found: bytes([found[0][2] - 0x60]), text)
        for pattern, replacement in changes:
            text = pattern.sub(replacement, text)
        return text

    return [rewrite]


def zone_in(line: bytes) -> tzinfo | None:
    """The zone that a row names after its time, if it is a known one."""
    found = _ZONE_NAME.search(line)
    try:
        return check_zone(decode(found[2] or found[3] or b"")) if found else None
    except InputError:
        return None


def labelled(lines: list[bytes], log: Log) -> tuple[list[str], Rewrite] | None:
    """For lines such as 'X: 0.1 Y: 0.2 Z: 9.8 m/s^2': the values' names, and tabs between them."""
    forms = Counter(_form(line)[0] for line in lines if len(line) < _LONGEST)
    usual = [form for form, n in forms.most_common() if len(form) > 3 and 12 * n > len(lines)]
    if not usual:
        return None
    ranks = {form: min(rank(plain(name)) for name in _names(form)) for form in usual}
    best, *others = sorted(usual, key=ranks.__getitem__)
    if others and ranks[others[0]] == ranks[best] and len(others[0]) == len(best):
        log.warnings.append(
            f"lines such as {shown(b' # '.join(others[0]))} may be from another accelerometer or "
            f"person; only those like {shown(b' # '.join(best))} are counted"
        )
    routine = {form for form, n in forms.items() if n > 1}

    def rewrite(line: bytes) -> bytes:
        form, values = _form(line[:_LONGEST])
        # Other sensors' lines are no damage; a line of any other form is, and is reported.
        return b"\t".join(values) if form == best else b"" if form in routine else b"? " + line

    return _names(best), _each_line(rewrite)


def _each_line(change: Callable[[bytes], bytes]) -> Rewrite:
    return lambda text: (
        b"\n".join([line.strip() and change(line) for line in text.splitlines()]) + b"\n"
    )


def _form(line: bytes) -> tuple[tuple[bytes, ...], list[bytes]]:
    """The text around a line's values, and the values."""
    parts = _VALUE.split(line)
    return tuple(b" ".join(part.split()) for part in parts[::2]), parts[1::2]


def _names(form: tuple[bytes, ...]) -> list[str]:
    """Each value's label. A heading before x, and a unit after z, go to all three."""
    words = [re.findall(r"[^\W\d][\w/^²°]*", decode(part)) for part in form]
    names = [found[-1] if found else "" for found in words[:-1]]
    for at in range(len(names) - 2):
        labels = [name.lower() for name in names[at : at + 3]]
        closed = at + 3 == len(names) or bool(names[at + 3])
        unlabelled = bool(labels[0]) and not any(labels[1:]) and closed
        if unlabelled or all(axis in label for axis, label in zip("xyz", labels, strict=True)):
            heading = [word for word in words[at] if "/" not in word]
            heading = heading if unlabelled else heading[:-1]
            unit = [f"({word})" for word in words[at + 3][:1] if re.search("/|^m?g$", word)]
            for k, axis in enumerate("xyz"):
                label = axis if unlabelled else names[at + k]
                names[at + k] = " ".join([*heading[-2:], label, *unit])
    return names
