"""From a path to its format's reader, through any compression. Content decides, not the name."""

import errno
import io
import os
import posixpath
import stat
import sys
import zipfile
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from cpedo._errors import AccessError, CpedoError, InputError
from cpedo._meaning.options import Options
from cpedo._meaning.reader import FileBlock, Reader
from cpedo._meaning.rows import Log, Source, shown
from cpedo.files import _apps
from cpedo.files._text import read_text

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

MOST_EXPANSION = 500  # times the file's size, or
FREE_EXPANSION = 64 << 20  # this many bytes, if that is more
DEEPEST = 3  # archives in archives
MOST_MEMBERS = 10_000

_WORTH_A_THREAD = 8 << 20  # bytes
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_SAVE_AS_CSV = "the file is a spreadsheet; save it as CSV"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": _SAVE_AS_CSV,
    b"SQLite format 3": "the file is a database; if it is an .agd, it holds only activity counts",
    b"\x28\xb5\x2f\xfd": "the file is compressed with zstd; unpack it first",
    b"7z\xbc\xaf": "the file is a 7-Zip archive; unpack it first",
}

Beside = Callable[[str], IO[bytes] | None]  # opens a neighbouring file, if there is one


class _Unpacked(io.RawIOBase):
    """A decompressor that stops at a limit, and whose errors name the cause."""

    def __init__(self, inner: IO[bytes], limit: float) -> None:
        self._inner, self._limit = inner, limit

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._inner.seekable()

    def tell(self) -> int:
        return self._inner.tell()

    def seek(self, offset: int, whence: int = 0) -> int:
        if whence == io.SEEK_END:
            while self.read(1 << 20):
                pass
            offset, whence = self.tell() + offset, 0
        with _unpacking():
            return self._inner.seek(max(offset, 0) if whence == 0 else offset, whence)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        with _unpacking():
            data = self._inner.read(len(view))
        _check_expansion(self._inner.tell(), self._limit)
        view[: len(data)] = data
        return len(data)


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except CpedoError:
        raise
    except EOFError:
        raise InputError("the compressed file is cut short; copy or download it again") from None
    except Exception as error:  # each decompressor has errors of its own
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise InputError(f"the file cannot be unpacked: {error}") from None


def _check_expansion(n_bytes: int, limit: float) -> None:
    if n_bytes > limit:
        raise InputError(
            f"the file unpacks to over {MOST_EXPANSION} times its size, which is the limit; if it "
            "is a recording, unpack it first"
        )


class _Opener:
    def __init__(self, files: ExitStack, limit: float, options: Options, log: Log) -> None:
        self._files, self._limit, self._options, self._log = files, limit, options, log

    def source(self, stream: io.BufferedReader, name: str, beside: Beside, depth: int) -> Source:
        start = stream.peek(64)[:64]
        packing = next((m for mark, m in _COMPRESSED.items() if start.startswith(mark)), None)
        if (packing or start.startswith(b"PK\3\4")) and depth == DEEPEST:
            raise InputError(f"the file has archives more than {DEEPEST} deep; unpack it first")
        if packing:
            inner = self._unpacked(import_module(packing).open(stream))
            return self.source(inner, name, beside, depth + 1)
        if start.startswith((b"PK\3\4", b"PK\5\6")):
            return self._zip(stream, depth + 1)
        for mark, cause in _REFUSED.items():
            if start.startswith(mark):
                raise InputError(cause)
        # Readers are loaded when they are needed, to keep the start quick.
        if start.startswith(b"MD") and start[2:4] in (b"\xfc\x03", b"\xfc\x01"):
            from cpedo.files._axivity import read_cwa

            return read_cwa(stream, self._log)
        if start.removeprefix(b"\xef\xbb\xbf").startswith(b"Device Identity"):
            from cpedo.files._geneactiv import read_bin

            return read_bin(stream, self._log)
        if start.startswith((b"\x93NUMPY", b"PAR1")):
            from cpedo.files._arrays import read_npy, read_parquet

            reader = read_parquet if start.startswith(b"PAR1") else read_npy
        else:
            reader = read_text
        source = reader(stream, self._options, self._log)

        def read_beside(other: str) -> bytes:
            found = beside(other)
            return found.read(1 << 20) if found else b""

        def open_beside(other: str) -> Source | None:
            found = beside(other)
            return read_text(found, Options(), Log()) if found else None

        _apps.complete(source, name, read_beside, open_beside, self._options, self._log)
        return source

    def _unpacked(self, inner: IO[bytes]) -> io.BufferedReader:
        return io.BufferedReader(_Unpacked(self._files.enter_context(inner), self._limit))

    def _zip(self, stream: io.BufferedReader, depth: int) -> Source:
        if not stream.seekable():
            raise InputError("a zip cannot be read from a pipe; give its path")
        with _unpacking():
            archive = self._files.enter_context(zipfile.ZipFile(stream))
        if len(archive.infolist()) > MOST_MEMBERS:
            raise InputError(f"the archive holds over {MOST_MEMBERS:,} files; unpack it first")
        members = {info.filename: info for info in archive.infolist() if info.file_size}

        def member(name: str) -> io.BufferedReader:
            _check_expansion(members[name].file_size, self._limit)
            if members[name].flag_bits & 1:
                raise InputError("the archive needs a password; unpack it first")
            with _unpacking():
                return self._unpacked(archive.open(members[name]))

        if "[Content_Types].xml" in members or "mimetype" in members:
            raise InputError(_SAVE_AS_CSV)
        if "info.txt" in members and (logs := members.keys() & {"log.bin", "activity.bin"}):
            from cpedo.files._actigraph import read_gt3x

            info = member("info.txt").read(1 << 14)
            named = "calibration.json"
            calibration = member(named).read(1 << 16) if named in members else b""
            return read_gt3x(info, calibration, member(max(logs)), "log.bin" in logs, self._log)
        chosen = _apps.choose_member(list(members))
        if len(members) > 1:
            self._log.assumed.append(f"the archive's recording is {shown(chosen)}")
        folder, name = posixpath.split(chosen)

        def beside(other: str) -> IO[bytes] | None:
            other = posixpath.join(folder, other)
            return member(other) if other in members else None

        return self.source(member(chosen), name, beside, depth)


def _read_ahead(blocks: Iterator[FileBlock]) -> Generator[FileBlock, None, None]:
    """Read on another thread, a few blocks ahead of whatever takes them."""
    thread = ThreadPoolExecutor(1)
    try:
        coming = deque(thread.submit(next, blocks, None) for _ in range(4))
        while (block := coming.popleft().result()) is not None:
            coming.append(thread.submit(next, blocks, None))
            yield block
    finally:
        thread.shutdown(cancel_futures=True)


@contextmanager
def open_reader(
    path: str | os.PathLike[str],
    options: Options,
    show: Callable[[float], None] = lambda share: None,
) -> Iterator[tuple[Reader, Iterator[FileBlock]]]:
    """A recording and its blocks. `show` is told the share that is read. '-' is stdin."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a file's path, not {type(path).__name__}")
    try:
        with ExitStack() as files:
            place = Path(path)

            def beside(name: str) -> IO[bytes] | None:
                other = place.parent / name
                return files.enter_context(other.open("rb")) if size and other.is_file() else None

            if "\0" in str(place):
                raise AccessError("cannot read the file: its path holds a NUL")
            file: Any = sys.stdin.buffer if path == "-" else files.enter_context(place.open("rb"))
            if not hasattr(file, "peek"):
                file = io.BufferedReader(file)
            status = None if path == "-" else os.fstat(file.fileno())
            size = status.st_size if status and stat.S_ISREG(status.st_mode) else 0
            limit = max(MOST_EXPANSION * size, FREE_EXPANSION) if size else float("inf")
            log = Log()
            source = _Opener(files, limit, options, log).source(file, place.name, beside, 0)
            stream = Reader(source, options, log)
            blocks = iter(stream)
            if size > _WORTH_A_THREAD:
                blocks = files.enter_context(closing(_read_ahead(blocks)))

            def shown_blocks() -> Iterator[FileBlock]:
                for block in blocks:
                    show(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size if size else 0.0)
                    yield block

            yield stream, shown_blocks()
    except CpedoError:
        raise
    except OSError as error:
        raise AccessError(f"cannot read the file: {error.strerror or error}") from None
