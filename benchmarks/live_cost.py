"""The CPU time and memory of headless `cpedo live` at 50 Hz, in real time.

python -m benchmarks.live_cost [SECONDS [ADXL345|MPU6050]]

The whole command runs, with a store and JSON output, over the real smbus2. Only the ioctl is
replaced, by a simulated chip, and the CPU time spent in there is subtracted. Start-up is left out.
"""

import os
import resource
import sys
import tempfile
import threading
import time
from contextlib import redirect_stdout
from pathlib import Path

from benchmarks.live_i2c import Adapter
from benchmarks.live_mpu6050 import SimulatedMPU6050
from cpedo.cli import main as cpedo
from cpedo.sensors import SimulatedADXL345

WARM_UP_S = 5


class Metered(Adapter):
    def __init__(self, node, chip):
        self.chip, self.began, self.own_s = chip, time.monotonic(), 0.0
        super().__init__(node, {chip._ADDRESS: chip})

    def ioctl(self, fd, request, argument):
        start_s = time.thread_time()
        self.chip.sleep(max(time.monotonic() - self.began - self.chip.now_s, 0))
        super().ioctl(fd, request, argument)
        self.own_s += time.thread_time() - start_s


def main():
    seconds = float(sys.argv[1]) if sys.argv[1:] else 50
    kind = SimulatedMPU6050 if "MPU6050" in sys.argv else SimulatedADXL345
    marks = []
    with tempfile.TemporaryDirectory() as folder, Path(os.devnull).open("w") as null:
        adapter = Metered(Path(folder) / "i2c-1", kind())
        adapter.install(setattr)

        def mark():
            switches = resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw
            marks.append((time.monotonic(), time.process_time(), adapter.own_s, switches))

        for delay_s in (WARM_UP_S, WARM_UP_S + seconds):
            threading.Timer(delay_s, mark).start()
        options = f"--json --height 1.75 --weight 70 --duration {WARM_UP_S + seconds + 1}".split()
        with redirect_stdout(null):
            cpedo(["live", "--store", f"{folder}/steps.db", *options], standalone_mode=False)
    wall_s, cpu_s, simulator_s, switches = (b - a for a, b in zip(*marks, strict=True))
    peak_mb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    print(f"{100 * (cpu_s - simulator_s) / wall_s:.3f}% of a core over {wall_s:.0f} s")
    print(f"{100 * simulator_s / wall_s:.3f}% more in the simulator")
    print(f"{switches / wall_s:.1f} wake-ups a second")
    print(f"{peak_mb:.1f} MB at the peak, with the simulator")


if __name__ == "__main__":
    main()
