"""JSON, whatever its nesting, written out as a table for the reader of text."""

import io
import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from cpedo._errors import InputError
from cpedo._meaning.columns import MOST_COLUMNS
from cpedo._meaning.names import plain, rank, signal_rank
from cpedo._meaning.options import Options
from cpedo._meaning.rows import Log, Source, shown
from cpedo.files._chunks import read_all
from cpedo.files._text import as_line, read_text

MOST_BYTES = 256 << 20  # it is held in memory, at about ten times that

_LONGEST_VECTOR = 16  # a longer list of numbers is a series of samples
_MOST_SHARED = 30  # values of a batch that each of its samples takes
_BETWEEN = re.compile(r"[\s,]*")
_AXIS = re.compile(r"(?i)(?:\b|_|acc[a-z]*|\ba)[xyz]$")
_WRAPPER = re.compile(
    r"(?i)(?:sample|payload|value|row|record|reading|item|frame|result|event|batch)s?|data|body"
)

Row = dict[str, Any]


def read_json(stream: io.BufferedReader, options: Options, log: Log) -> Source:
    first, second = [*stream.peek(8192).splitlines(), b"", b""][:2]
    if (
        first.count(b"{")
        and second.startswith(b"{")
        and not re.search(rb"\[[^]]*[\[{]|\[[^]]{99}", first)
    ):
        return read_text(stream, options, log)  # a sample a line, which streams
    text = read_all(stream, MOST_BYTES, "JSON", "CSV").decode("utf-8-sig", "replace").strip()
    try:
        document = _decoded(text, log)
        del text
        about: Row = {}
        rows = _one_sensor(list(_rows(document, "", about)), log)
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    if len(names) > MOST_COLUMNS:
        raise InputError(
            f"the JSON has {len(names):,} kinds of value; the limit is {MOST_COLUMNS:,}"
        )
    table = io.BytesIO()
    table.writelines(as_line([f"# {name}: {value}"]) for name, value in list(about.items())[:100])
    if any(header := ["" if "\0" in name else name for name in names]):
        table.write(as_line(header))
    for row in rows:
        table.write(as_line(map(row.get, names)))
        if table.tell() > 2 * MOST_BYTES:
            raise InputError(f"as a table the JSON is over {MOST_BYTES >> 19} MiB; save it as CSV")
    if len(rows) < 2:
        raise InputError("the JSON holds no list of samples, each with an x, y and z")
    del rows, document
    table.seek(0)
    source = read_text(table, options, log)
    source.format = "JSON"
    return source


def _decoded(text: str, log: Log) -> Any:
    """One document, or one a line. Of a list that is cut short, the part that is whole."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    try:
        return decoder.decode(text)
    except ValueError as error:
        cause = str(error)
    items: list[Any] = []
    at = int(text.startswith("["))
    while (found := _BETWEEN.match(text, at)) and text[found.end() : found.end() + 2] not in (
        "",
        "]",
    ):
        try:
            item, at = decoder.raw_decode(text, found.end())
        except ValueError:
            if not items:
                raise InputError(f"the JSON is damaged or cut short: {cause}") from None
            log.warnings.append(
                f"the JSON is damaged or cut short, and its last {len(text) - at:,} characters "
                "are not read"
            )
            break
        items.append(item)
    return items


def _rows(node: Any, name: str, about: Row | None = None) -> Iterator[Row]:
    """A row for each sample. What the outermost object says of them all goes to `about`."""
    own: Row = {}
    lists: dict[str, list[Any]] = {}
    _flatten(node, name, own, lists)
    series = [key for key, items in lists.items() if not _is_vector(key, items)]
    best = min(series, key=lambda key: _order(key, lists[key]), default=None)
    columns = {}
    for key, items in lists.items():
        if (
            best is not None
            and len(items) == len(lists[best])
            and (key in series or len(items) > 3)
        ):
            columns[key] = items
        elif key not in series:
            axes = [f"{key} {axis}".strip() for axis in "xyz"]
            unnamed = (f"{key}\0{at}" for at in range(len(items)))
            own.update(zip(axes if len(items) == 3 and key else unnamed, items, strict=True))
    if best is None:
        yield own
        return
    if about is not None:
        about.update(own)
    shared = dict(list(own.items())[:_MOST_SHARED]) if about is None else {}
    for values in zip(*columns.values(), strict=True):
        for row in _rows(dict(zip(columns, values, strict=True)), ""):
            yield shared | row if shared else row


def _order(key: str, items: list[Any]) -> tuple[bool, int, int]:
    return len(items) < 10 and not isinstance(items[0], dict), rank(plain(key)), -len(items)


def _flatten(node: Any, name: str, own: Row, lists: dict[str, list[Any]]) -> None:
    if isinstance(node, dict):
        node = _with_names(node)
    if isinstance(node, dict):
        for key, value in node.items():
            wraps = isinstance(value, dict | list) and _WRAPPER.fullmatch(key)
            inner = name if wraps else f"{name} {key}" if name else key
            if isinstance(value, str):
                own[inner] = value
            else:
                _flatten(value, inner, own, lists)
    elif not isinstance(node, list):
        own[name] = node
    elif len(node) > len(lists.get(name, ())):
        lists[name] = node


def _with_names(node: dict[str, Any]) -> Any:
    """Edge Impulse and pandas name the columns apart from the rows, or key the rows."""
    for names, rows in ("sensors", "values"), ("columns", "data"):
        heads, table = node.get(names), node.get(rows)
        if isinstance(heads, list) and isinstance(table, list):
            heads = [
                f"{h.get('name')} ({h.get('units')})" if isinstance(h, dict) else str(h)
                for h in heads
            ]
            if all(isinstance(row, list) and len(row) == len(heads) for row in table):
                columns = dict(zip(heads, map(list, zip(*table, strict=True)), strict=False))
                return {key: node[key] for key in node if key not in (names, rows)} | columns
    if len(node) > 100 and all(key[:1] in "-0123456789" for key in node):
        return list(node.values())
    return node


def _is_vector(key: str, items: list[Any]) -> bool:
    flat = len(items) <= _LONGEST_VECTOR and not any(isinstance(i, dict | list) for i in items)
    return flat and not _AXIS.search(key)


def _one_sensor(rows: list[Row], log: Log) -> list[Row]:
    """Sensor Logger lists each sensor's samples in turn, and its accelerometer's lack gravity."""
    labels = dict.fromkeys(str(row["sensor"]) for row in rows if "sensor" in row)
    if len(labels) < 2 or not any("seconds_elapsed" in row for row in rows[:100]):
        return rows
    best = min(labels, key=lambda label: 2.5 if label == "Accelerometer" else signal_rank(label))
    log.assumed.append(f"only the samples of {shown(best)} are read")
    return [row for row in rows if row.get("sensor") == best]
