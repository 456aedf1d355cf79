"""The ADXL345, and the ADXL343 and ADXL346, which have its registers."""

import numpy as np

from cpedo._checks import Floats
from cpedo._errors import AccessError
from cpedo.sensors._buses import Bus, Pin
from cpedo.sensors._fifo import DEPTH, ENTRY, ChipSettings, FifoSensor
from cpedo.sensors._host_clock import HostClock
from cpedo.sensors._sensor import OptionError, Triple, choose

DEVID = 0x00
THRESH_TAP = 0x1D
OFSX = 0x1E
BW_RATE = 0x2C
POWER_CTL = 0x2D
INT_ENABLE = 0x2E
INT_MAP = 0x2F
INT_SOURCE = 0x30
DATA_FORMAT = 0x31
DATAX0 = 0x32
FIFO_CTL = 0x38
FIFO_STATUS = 0x39

LOW_POWER = 0x10  # in BW_RATE
MEASURE = 0x08  # in POWER_CTL
WATERMARK = 0x02  # in INT_ENABLE and INT_SOURCE
SELF_TEST, FULL_RES = 0x80, 0x08  # in DATA_FORMAT
STREAM = 0x80  # in FIFO_CTL

CHIPS = {0xE5: "ADXL345", 0xE6: "ADXL346"}  # the ADXL343 answers as an ADXL345
ADDRESSES = (0x53, 0x1D)
COUNTS_PER_G = 256  # at full resolution, in every range

_RATES_HZ = (12.5, 25, 50, 100, 200, 400, 800)
_FIRST_RATE_CODE = 7
_RANGES_G = (2, 4, 8, 16)
# The least change in counts that passes: the data sheet's at 2.5 V, and at 2.0 V for the
# ADXL346, which runs on less. A higher supply only increases the change.
_SELF_TEST_LEAST = {"ADXL345": (50, -50, 75), "ADXL346": (32, -32, 60)}
_STILL_COUNTS = 12


class ADXL345(FifoSensor):
    _DATA = DATAX0
    _STANDBY = (POWER_CTL, 0)
    _g_per_count = 1 / COUNTS_PER_G

    def __init__(
        self, chip: str, bus: Bus, settings: ChipSettings, pin: Pin | None, clock: HostClock | None
    ) -> None:
        super().__init__(chip, bus, settings, pin, clock)
        self._chip = chip
        self._program = _program(chip, settings, interrupt=pin is not None)
        self._rail = int(settings.range_g * COUNTS_PER_G)
        self._fifo_ctl = STREAM | settings.watermark

    def _identify(self) -> None:
        found = self._read(DEVID, 1)[0]
        if found not in CHIPS:
            raise AccessError(f"the ID reads 0x{found:02X}, not 0xE5 or 0xE6; check the wiring")

    def _level(self) -> tuple[int, bool]:
        control, status = self._read(FIFO_CTL, 2)
        entries = status & 0x3F
        if control != self._fifo_ctl or entries > DEPTH + 1:
            raise AccessError("the chip lost its settings; check the supply and the wiring")
        # In stream mode only a full FIFO loses samples, so the overrun flag adds nothing.
        return min(entries, DEPTH), entries >= DEPTH

    def self_test(self) -> Triple:
        if not self._ours:
            raise AccessError(f"{self.name} is closed or not answering")
        try:
            try:
                plain, pushed = self._average(0), self._average(SELF_TEST)
            finally:
                self._set_up(self._program)
        except OSError as error:
            raise AccessError(f"the self-test could not run: {error}") from None
        change, least = pushed - plain, np.array(_SELF_TEST_LEAST[self._chip])
        weak = [
            f"{axis} moved {moved:+.0f} counts, short of {needed:+d}"
            for axis, moved, needed in zip("xyz", change, least, strict=True)
            if moved / needed < 1
        ]
        if weak:
            raise AccessError(
                f"the self-test failed: {'; '.join(weak)}. Check the supply; if it is good, "
                "replace the chip"
            )
        x, y, z = (change / COUNTS_PER_G).tolist()
        return x, y, z

    def _average(self, self_test: int) -> Floats:
        """Mean counts in the conditions that the self-test needs: 100 Hz, 16 g, full power."""
        program = _program(self._chip, ChipSettings(rate_hz=100), interrupt=False)
        self._set_up([(r, v | self_test if r == DATA_FORMAT else v) for r, v in program])
        self._clock.sleep(0.25)
        entries = min(self._read(FIFO_STATUS, 1)[0] & 0x3F, DEPTH)
        raw = b"".join(self._bus.read(DATAX0, ENTRY) for _ in range(entries))
        counts = np.frombuffer(raw, "<i2").reshape(-1, 3)[4:]  # the first four are settling
        if len(counts) < 10:
            raise AccessError("too few samples came; check the supply")
        if counts.std(axis=0).max() > _STILL_COUNTS:
            raise AccessError("the sensor is moving; lay it down and try again")
        return np.asarray(counts.mean(axis=0))


def _program(chip: str, settings: ChipSettings, *, interrupt: bool) -> list[tuple[int, int]]:
    """Every setting that matters is written: the chip has no reset, and keeps old ones."""
    rate = _FIRST_RATE_CODE + choose("rate", settings.rate_hz, _RATES_HZ, "Hz", chip)
    range_code = choose("range", settings.range_g, _RANGES_G, "g", chip)
    if settings.low_power and settings.rate_hz > 400:
        raise OptionError(f"the {chip} has a low-power mode only up to 400 Hz")
    return [
        (POWER_CTL, 0),
        (INT_ENABLE, 0),
        (DATA_FORMAT, FULL_RES | range_code),
        (BW_RATE, rate | LOW_POWER * settings.low_power),
        *((OFSX + axis, 0) for axis in range(3)),  # these reach only 2 g, so zeroing is in software
        (FIFO_CTL, 0),  # bypass mode empties the FIFO; standby does not
        (FIFO_CTL, STREAM | settings.watermark),
        (INT_MAP, 0),
        (INT_ENABLE, WATERMARK * interrupt),
        (POWER_CTL, MEASURE),
    ]
