"""Time and memory for large files: python -m benchmarks.files [STEP...]

The steps are write, day, ten-days, devices and clean; by default, all of them. `devices` writes
its own files. They all take 6 GB in the system's temporary folder. Needs Linux or macOS.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(tempfile.gettempdir(), "cpedo-benchmark")
DAY, TEN_DAYS = FOLDER / "day.csv", FOLDER / "ten-days.csv"

# What to import, and the call to time.
CPEDO = "from cpedo import count_file", "count_file(path).summary()"
COMMAND = "from cpedo.cli import main", "main(['count', '--json', path], standalone_mode=False)"
PYARROW = "from pyarrow.csv import read_csv", "read_csv(path)"
ACTFAST = "from actfast import read", "read(path)"
_CHILD = """
import sys, time
began = time.perf_counter()
{}
path, imported = sys.argv[1], time.perf_counter()
{}
print(time.perf_counter() - imported, time.perf_counter() - began)
"""


def write() -> None:
    """The ordinary day of the other benchmarks, to 4 decimals, and ten of them."""
    import numpy as np

    from benchmarks import days

    FOLDER.mkdir(exist_ok=True)
    xyz = days.ordinary() * np.float32([1, -1, -1])  # face down, for rows of the usual length
    with DAY.open("wb") as file:
        file.write(b"time,x,y,z\n")
        for at in range(0, len(xyz), 60_000):
            stamps = np.datetime64("2024-03-01", "ms") + np.arange(
                at, at + 60_000, dtype="m8[10ms]"
            )
            rows = zip(stamps.astype(str).tolist(), *xyz[at : at + 60_000].T.tolist(), strict=True)
            file.write("".join(map("%s,%.4f,%.4f,%.4f\n".__mod__, rows)).encode())
    header, _, rows = DAY.read_bytes().partition(b"\n")
    with TEN_DAYS.open("wb") as file:
        file.write(header + b"\n")
        for day in range(1, 11):
            file.write(rows.replace(b"-03-01T", b"-03-%02dT" % day))


def write_devices() -> None:
    """The moving day of the other benchmarks as each device's file, and a week of it."""
    import numpy as np

    from benchmarks import days, device_days

    FOLDER.mkdir(exist_ok=True)
    xyz = days.moving()

    def xyz_at(rate_hz: float) -> np.ndarray:
        return xyz.take(np.arange(0, len(xyz), days.RATE_HZ / rate_hz).astype(int), 0, mode="clip")

    for n_days in 1, 7:
        device_days.write(FOLDER, xyz_at, n_days)


def _apart(writer: str) -> None:
    """Write in a process of its own, since children are born with their parent's peak memory."""
    command = f"from benchmarks.files import {writer}; {writer}()"
    subprocess.run([sys.executable, "-c", command], check=True)


def _once(code: tuple[str, str], path: Path) -> tuple[float, float, float]:
    """In a new process: seconds for the call, seconds with the imports, and the peak MB."""
    command = [sys.executable, "-c", _CHILD.format(*code), str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        call_s, all_s = map(float, child.stdout.read().split()[-2:])
        usage = os.wait4(child.pid, 0)[2]
    return call_s, all_s, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _compare(runs: dict[str, tuple[tuple[str, str], Path]], rounds: int) -> None:
    """Take turns. Show each one's best time and largest memory, against the first one's."""
    results = [[_once(*run) for run in runs.values()] for _ in range(rounds)]
    first = None
    for (name, (_, path)), own in zip(runs.items(), zip(*results, strict=True), strict=True):
        calls, alls, peaks = zip(*own, strict=True)
        first = first or (min(calls), min(alls))
        print(
            f"{name:20}{path.stat().st_size / 1e6:6.0f} MB file: {min(calls):5.2f} s "
            f"({min(calls) / first[0]:.2f} x), with imports {min(alls):5.2f} s "
            f"({min(alls) / first[1]:.2f} x), peak {max(peaks):.0f} MB"
        )


def _devices() -> None:
    _apart("write_devices")
    for kind in "gt3x", "cwa", "bin":
        day, week = (FOLDER / f"{n_days}-days.{kind}" for n_days in (1, 7))
        _compare({f"a day of .{kind}": (CPEDO, day), "a week": (CPEDO, week)}, 3)
    day = FOLDER / "1-days.cwa"
    _compare({"actfast, reading": (ACTFAST, day), "cpedo": (CPEDO, day)}, 3)


STEPS = {
    "write": lambda: _apart("write"),
    "day": lambda: _compare(
        {"pyarrow, reading": (PYARROW, DAY), "cpedo": (CPEDO, DAY), "cpedo count": (COMMAND, DAY)},
        7,
    ),
    "ten-days": lambda: _compare({"a day": (CPEDO, DAY), "ten days": (CPEDO, TEN_DAYS)}, 4),
    "devices": _devices,
    "clean": lambda: shutil.rmtree(FOLDER),
}

if __name__ == "__main__":
    for step in sys.argv[1:] or STEPS:
        STEPS[step]()
