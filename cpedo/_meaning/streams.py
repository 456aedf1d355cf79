"""Tables that hold more than one stream of samples: several sensors, or several people."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats
from cpedo._errors import InputError
from cpedo._kernels import row_parser
from cpedo._meaning.names import PERSON, families, plain, rank, signal_rank
from cpedo._meaning.options import flag
from cpedo._meaning.physics import holds_gravity, look
from cpedo._meaning.rows import Log, decode, shown

N_ROWS = 400  # from the top, in a run, are judged
_MOST_SENSORS = 40
_SENSOR_COLUMN = re.compile(r"^(?!.*(?:activ|move|exerc)).*(?:sens|type|source|kind|chan|name)")
_ACCELEROMETER = re.compile(rb"(?i)(?<![a-z])acc(?:el)?(?![a-z])|accelerometer|acceleration")
_INITIALS = {b"a": "acc", b"g": "gyro", b"m": "mag"}

Cells = Sequence[bytes]  # a column's


class Pick(NamedTuple):
    """The rows that have this label in this column."""

    column: int
    label: bytes


def one_sensor(names: list[str], table: Sequence[Cells], log: Log) -> Pick | None:
    """The accelerometer's rows, if a column says which sensor each row is from."""
    labelled = {at: Counter(cells) for at, cells in enumerate(table)}
    labelled = {at: counts for at, counts in labelled.items() if len(counts) <= _MOST_SENSORS}
    for find in _by_word, _by_turns:
        for at, counts in labelled.items():
            if (label := find(at, counts, names, table, log)) is not None:
                if len(counts) > 1:
                    log.assumed.append(f"only the rows marked {shown(label)} are acceleration")
                return Pick(at, label)
    return None


def _by_word(
    at: int, counts: Counter[bytes], names: list[str], table: Sequence[Cells], log: Log
) -> bytes | None:
    words = [word for word in counts if word[:1] not in b"-.0123456789"]
    ranks = {word: signal_rank(_INITIALS.get(word.lower()) or decode(word)) for word in words}
    ours = [word for word, place in ranks.items() if place < 8 and counts[word] > 1]
    turns = _turns(table[at])
    if turns.mean() < 0.25 and names[at] and not _SENSOR_COLUMN.search(plain(names[at])):
        return None  # an activity may be called "accelerating", or "A"
    if turns.sum() < 4:  # other sensors' rows may all come later
        ours = [word for word in ours if _ACCELEROMETER.search(word)]
    if not ours or not (9 in ranks.values() or len(ours) == len(counts)):
        return None
    if len(counts) == 1:
        return ours[0]
    numbers = _numbers(names, table, at)
    order = {w: (not _has_gravity(numbers[_rows(table[at], w)]), ranks[w]) for w in ours}
    best, *others = sorted(ours, key=order.__getitem__)
    if others and order[others[0]] == order[best]:
        refuse(names[at], at, best, others[0])
    return best


def _by_turns(
    at: int, counts: Counter[bytes], names: list[str], table: Sequence[Cells], log: Log
) -> bytes | None:
    """Labels that say nothing, such as numbers: the values show whether they part the rows."""
    key = plain(names[at])
    usual = [label for label, n in counts.most_common() if n >= 8]
    if (
        len(usual) < 2
        or any(b"." in label for label in usual)
        or (PERSON.fullmatch(key) and (not key.startswith(("sensor", "id"))))
    ):
        return None
    labels = np.unique(np.array(table[at]), return_inverse=True)[1]
    turns = _turns(table[at])[1:]
    if turns.mean() < 0.25 and not _SENSOR_COLUMN.search(key):
        return None
    numbers = _numbers(names, table, at)
    common = numbers[:, np.isfinite(numbers).mean(axis=0) > 0.9]
    if common.shape[1] < 3:
        return None
    common = np.nan_to_num(common)
    order = np.argsort(labels, kind="stable")
    across = np.median(abs(np.diff(common, axis=0)[turns]).sum(axis=1))
    within = np.median(abs(np.diff(common[order], axis=0)).sum(axis=1))
    if not across > max(3 * within, 0.2 * np.median(abs(common).sum(axis=1))) or not within:
        return None
    groups = {label: numbers[_rows(table[at], label)] for label in usual}
    ours = [label for label in usual if _has_gravity(groups[label])]
    ours = ours or [label for label in usual if _is_steady(groups[label][:, :3])]
    # A phone's gravity sensor gives a vector whose length never changes.
    ours = [label for label in ours if not _is_constant(groups[label][:, :3])] or ours
    if len(ours) != 1:
        refuse(names[at], at, *(ours or usual)[:2])
    return ours[0]


def _turns(cells: Cells) -> NDArray[np.bool_]:
    """Whether each row's label differs from the one before."""
    return np.array([a != b for a, b in pairwise([cells[0], *cells])])


def _rows(cells: Cells, label: bytes) -> list[bool]:
    return [cell == label for cell in cells]


def _numbers(names: list[str], table: Sequence[Cells], label_at: int) -> Floats:
    """The columns that may be axes: those so named, or else all that go both up and down."""
    named = families([plain(name) for name in names])
    which = named[min(named, key=rank)] if named else range(min(len(table), 20))
    columns = [[row_parser.number(cell) for cell in table[at]] for at in which if at != label_at]
    values = np.array(columns, np.float64).reshape(-1, len(table[0])).T.clip(-1e30, 1e30)
    steps = np.diff(values, axis=0)
    wavers = (steps < 0).sum(axis=0) > (steps > 0).sum(axis=0) / 9
    return values if named else values[:, wavers & ~(values > 1e8).any(axis=0)]


def _has_gravity(numbers: Floats) -> bool:
    return any(holds_gravity(numbers[:, at : at + 3]) for at in range(numbers.shape[1] - 2))


def _is_steady(xyz: Floats) -> bool:
    seen = look(xyz, 16)
    return bool(seen and seen.steady > 0.8)


def _is_constant(xyz: Floats) -> bool:
    norms = np.linalg.norm(xyz, axis=1)
    return bool(norms.std() < 2e-4 * norms.mean())


def people_columns(names: list[str], table: Sequence[Cells]) -> list[int]:
    """Those whose names say that they tell people or devices apart. A row's own id does not."""
    return [
        at
        for at, (key, cells) in enumerate(zip(map(plain, names), table, strict=True))
        if PERSON.fullmatch(key) and len(set(cells)) <= (1 if key == "id" else len(cells) / 4)
    ]


class OnePerson:
    """Refuses a second label in a column."""

    def __init__(self, name: str, at: int) -> None:
        self.name, self.at = name, at
        self._first: bytes | None = None

    def check(self, labels: Iterable[bytes]) -> None:
        for label, n in Counter(labels).items():
            if n > 1 and label.lower() not in (b"", b"nan", b"none", self.name.lower().encode()):
                self._first = self._first or label
                if label != self._first:
                    refuse(self.name, self.at, self._first, label)


def refuse(name: str, at: int, first: bytes, second: bytes) -> NoReturn:
    raise InputError(
        f"column {shown(name) if name else at + 1} holds both {shown(first)} and {shown(second)}, "
        f"so the rows are from several people or sensors; to count each on its own, give that "
        f"column with {flag('split')}"
    )
