"""A simulated week with random faults, through the driver, the counter and the store.

python -m benchmarks.live_week [DAYS [ADXL345|MPU6050 [SECONDS_BETWEEN_FAULTS]]]
"""

import sys
import tempfile
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np

import cpedo
from benchmarks.live_mpu6050 import SimulatedMPU6050
from cpedo import sensors
from cpedo._store import Store, read_minutes
from cpedo.cli._pedometer import Pedometer
from cpedo.cli.views._status_lines import as_json

FAULTS = {  # and the longest that each lasts, in seconds
    "bus-error": (0, 0, 0, 0.5, 3),
    "stall": (0.1, 0.3, 0.5, 1, 10),
    "unplug": (0.01, 1, 60),
    "brown-out": (0,),
    "freeze": (0, 1, 20),
    "garble": (0,),
    "rail": (5,),
}


class WatchedChip(sensors.SimulatedADXL345):
    """Remembers when each entry that it hands out was really taken."""

    counts_per_g, dtype = 256, "<i2"

    def __init__(self, *args, **options):
        self.given = []
        super().__init__(*args, **options)

    def _pop(self):
        entry = super()._pop()
        self.given.append(self._shown)
        return entry


class WatchedMPU6050(SimulatedMPU6050):
    """The same, but as sent: every value is a possible one, so a wrong bit cannot be told."""

    counts_per_g, dtype = 2048, ">i2"

    def __init__(self, *args, **options):
        self.given = []
        super().__init__(*args, **options)

    def _sent(self, times, reply):
        if len(self._fifo) % 6 == 0:  # else the entries were out of step
            self.given += [(t, reply[6 * i : 6 * i + 6]) for i, t in enumerate(times)]


WATCHED = {"ADXL345": WatchedChip, "MPU6050": WatchedMPU6050}


class Audit:
    """A sensor whose every block is checked against what the chip really did."""

    def __init__(self, chip, **options):
        self._chip = chip
        self._sensor = sensors.open(chip, **options)
        self._period_s = chip._period_s  # a brown-out just after a block changes the chip's
        self._last_s = self._last_stamp = None
        self.worst_time_s = self.worst_gap_s = self.true_gap_s = 0.0

    def __getattr__(self, name):
        return getattr(self._sensor, name)

    def __iter__(self):
        for block in self._sensor:
            if len(block.times):
                self._check(block)
            self._chip.given.clear()
            yield block

    def _check(self, block):
        given, n, period_s = self._chip.given, len(block.times), self._period_s
        raw = np.rint(block.xyz * self._chip.counts_per_g).astype(self._chip.dtype).tobytes()
        # The driver may leave out the first entry that it read, and the last.
        matches = [i for i in (0, 1) if b"".join(entry for _, entry in given[i : i + n]) == raw]
        assert matches, "a block holds something that the chip did not measure"
        start = matches[-1 if block.gap_s else 0]
        taken = np.array([when for when, _ in given[start : start + n]])
        assert np.abs(np.diff(taken) / period_s - 1).max(initial=0) < 0.01, "a hole in a block"
        if self._last_s is not None:
            missing_s = taken[0] - self._last_s - period_s
            assert missing_s > -0.01 * period_s, "a sample came twice"
            assert block.gap_s or missing_s < 0.01 * period_s, "samples were lost with no gap"
            assert block.times[0] > self._last_stamp, "time ran backwards"
            self.worst_gap_s = max(self.worst_gap_s, abs(block.gap_s - missing_s))
            self.true_gap_s += missing_s
        error_s = np.abs(block.times + self._sensor._opened_at - taken).max()
        self.worst_time_s = max(self.worst_time_s, error_s)
        self._last_s, self._last_stamp = taken[-1], block.times[-1]


def run(seconds, folder, *, fault_every_s, seed=0, measure=lambda: 0, kind="ADXL345"):
    """Return the audit, the last status, the store's total, and `measure` at each seventh."""
    random = np.random.default_rng(seed)
    chip = WATCHED[kind](clock_error=random.uniform(-0.05, 0.05), seed=seed)
    audit = Audit(chip, duration_s=seconds)
    path, marks, fault_s = Path(folder) / "steps.db", [], 5.0
    audit.n_faults = 0
    with closing(Store(path)) as store, closing(audit), warnings.catch_warnings():
        warnings.simplefilter("ignore", cpedo.CpedoWarning)
        pedometer = Pedometer(
            audit,
            cpedo.StepCounter(),
            height_m=1.75,
            weight_kg=70,
            store=store,
            clocks=lambda: (1.8e9 + chip.now_s, chip.now_s),
        )
        for status in pedometer.run(1.9):
            as_json(status)
            while fault_s < chip.now_s + 5:
                fault = str(random.choice(list(FAULTS)))
                for_s = random.choice(FAULTS[fault]) * random.uniform(0.5, 1)
                chip.inject(fault, at_s=fault_s, for_s=for_s)
                fault_s += random.exponential(fault_every_s)
                audit.n_faults += 1
            if chip.now_s > seconds * (len(marks) + 1) / 7:
                marks.append(measure())
        status = pedometer.finish()
        marks = [*marks[:6], measure()]
    return audit, status, sum(steps for _, steps in read_minutes(path)), marks


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def main():
    days = float(sys.argv[1]) if sys.argv[1:] else 7
    kind = sys.argv[2] if sys.argv[2:] else "ADXL345"
    every_s = float(sys.argv[3]) if sys.argv[3:] else 120
    with tempfile.TemporaryDirectory() as folder:
        audit, status, stored, marks = run(
            days * 86400, folder, fault_every_s=every_s, measure=resident_mb, kind=kind
        )
        size_kb = (Path(folder) / "steps.db").stat().st_size / 1e3
    health = audit.health
    print(f"{days:g} days, {audit.n_faults:,} faults, {health.restarts:,} restarts")
    print(f"{health.samples:,} samples, each once; the rest in {health.gaps:,} reported gaps")
    print(f"gaps: {health.gap_s:.1f} s reported, {audit.true_gap_s:.1f} s true")
    print(f"worst error of a gap {audit.worst_gap_s:.3f} s, of a time {audit.worst_time_s:.3f} s")
    print(f"{status.steps:,} steps counted, {stored:,} stored in {size_kb:.0f} kB")
    print("resident MB at each seventh:", *(f"{mark:.1f}" for mark in marks))


if __name__ == "__main__":
    main()
