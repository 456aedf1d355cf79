"""The LSM9DS0's accelerometer."""

from cpedo._errors import AccessError
from cpedo.sensors._buses import Bus, Pin
from cpedo.sensors._fifo import DEPTH, ChipSettings, FifoSensor
from cpedo.sensors._host_clock import HostClock
from cpedo.sensors._sensor import OptionError, choose

WHO_AM_I = 0x0F
ID = 0x49
ADDRESSES = (0x1D, 0x1E)

_CTRL_REG0, _CTRL_REG1, _CTRL_REG2, _CTRL_REG4 = 0x1F, 0x20, 0x21, 0x23
_OUT_X_L = 0x28
_FIFO_CTRL = 0x2E  # the FIFO's status follows it
_INCREMENT = 0x80  # asks I2C for a burst; on SPI it is the read bit, which is set anyway

_FIFO_ENABLE = 0x40  # in CTRL_REG0
_WATERMARK_ENABLE = 0x20  # in CTRL_REG0; set only for the pin, as it may also cap the depth
_ALL_AXES = 0x07  # in CTRL_REG1
_ANTI_ALIAS_50_HZ = 0xC0  # in CTRL_REG2
_WATERMARK_ON_INT2 = 0x01  # in CTRL_REG4
_STREAM = 0x40  # in FIFO_CTRL
_OVERRUN, _EMPTY = 0x40, 0x20  # in the FIFO's status

_RATES_HZ = (12.5, 25, 50, 100, 200, 400, 800)
_FIRST_RATE_CODE = 3
_RANGES_G = (2, 4, 6, 8, 16)
_MG_PER_COUNT = (0.061, 0.122, 0.183, 0.244, 0.732)


class LSM9DS0(FifoSensor):
    _DATA = _OUT_X_L | _INCREMENT
    _STANDBY = (_CTRL_REG1, _ALL_AXES)
    _rail = 1 << 15

    def __init__(
        self, chip: str, bus: Bus, settings: ChipSettings, pin: Pin | None, clock: HostClock | None
    ) -> None:
        super().__init__(chip, bus, settings, pin, clock)
        rate = _FIRST_RATE_CODE + choose("rate", settings.rate_hz, _RATES_HZ, "Hz", chip)
        range_code = choose("range", settings.range_g, _RANGES_G, "g", chip)
        if settings.low_power:
            raise OptionError("the LSM9DS0's accelerometer has no low-power mode")
        self._g_per_count = _MG_PER_COUNT[range_code] / 1000
        self._fifo_ctrl = _STREAM | settings.watermark
        self._program = [
            self._STANDBY,
            (_CTRL_REG2, _ANTI_ALIAS_50_HZ | range_code << 3),
            (_CTRL_REG0, _FIFO_ENABLE | _WATERMARK_ENABLE * (pin is not None)),
            (_FIFO_CTRL, 0),  # bypass mode empties the FIFO
            (_FIFO_CTRL, self._fifo_ctrl),
            (_CTRL_REG4, _WATERMARK_ON_INT2 * (pin is not None)),
            (_CTRL_REG1, rate << 4 | _ALL_AXES),
        ]

    def _identify(self) -> None:
        found = self._read(WHO_AM_I, 1)[0]
        if found != ID:
            raise AccessError(f"the ID reads 0x{found:02X}, not 0x49; check the wiring")

    def _level(self) -> tuple[int, bool]:
        control, status = self._read(_FIFO_CTRL | _INCREMENT, 2)
        if control != self._fifo_ctrl:
            raise AccessError("the chip lost its settings; check the supply and the wiring")
        if status & _EMPTY:
            return 0, False
        # Five bits cannot show 32: it may read as 31 or as 0. The rest shows up next time.
        entries = status & 0x1F
        if status & _OVERRUN or entries == DEPTH - 1:
            return entries or DEPTH - 1, True
        return entries, False
