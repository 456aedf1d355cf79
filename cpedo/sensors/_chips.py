"""Finding which chip is on a bus."""

from contextlib import closing

from cpedo._errors import AccessError
from cpedo.sensors import _adxl345, _lsm9ds0
from cpedo.sensors._buses import I2C, SPI, Bus, Pin, Taken
from cpedo.sensors._fifo import ChipSettings, FifoSensor
from cpedo.sensors._host_clock import HostClock
from cpedo.sensors._sensor import reason

_EXPECTED = "an ADXL345 or ADXL343 reads 0xE5, an ADXL346 0xE6"


class _Stranger(AccessError):
    """Something answers, with another ID."""


def on_i2c(number: int, address: int | None, settings: ChipSettings, pin: Pin | None) -> FifoSensor:
    """The first known chip at the address, or at any that such chips use."""
    known = dict.fromkeys(_adxl345.ADDRESSES + _lsm9ds0.ADDRESSES)
    addresses = list(known) if address is None else [address]
    findings: list[AccessError] = []
    causes = []
    for candidate in addresses:
        try:
            return identify(I2C(number, candidate), settings, pin)
        except Taken as error:
            findings.insert(0, error)
        except _Stranger as error:
            advice = "another kind of chip has this address, or the wiring or supply is poor"
            findings.append(AccessError(f"{error}: {advice}"))
        except AccessError:
            raise
        except OSError as error:
            causes.append(reason(error))
    if findings:
        raise findings[0]
    raise AccessError(
        f"no answer on /dev/i2c-{number} at {', '.join(f'0x{a:02X}' for a in addresses)} "
        f"({causes[0]}); check 3.3 V, ground, SDA and SCL, that CS is tied to 3.3 V, and that SDO "
        "is tied to ground (for 0x53) or to 3.3 V (for 0x1D)"
    )


def on_spi(number: int, select: int, settings: ChipSettings, pin: Pin | None) -> FifoSensor:
    bus = SPI(number, select)
    try:
        return identify(bus, settings, pin)
    except _Stranger as error:
        raise AccessError(
            f"{error}: 0x00 or 0xFF means that nothing answers; check 3.3 V, ground, CS and SCLK, "
            "and that SDO goes to MISO and SDA to MOSI"
        ) from None
    except AccessError:
        raise
    except OSError as error:
        raise AccessError(f"cannot use {bus.name}: {reason(error)}") from None


def identify(
    bus: Bus, settings: ChipSettings, pin: Pin | None, clock: HostClock | None = None
) -> FifoSensor:
    """Choose the driver by the chip's ID. Nothing is written to an unknown chip."""
    with closing(bus):
        bus.open()
        found = bus.read(_adxl345.DEVID, 1)[0]
        if found in _adxl345.CHIPS:
            return _adxl345.ADXL345(_adxl345.CHIPS[found], bus, settings, pin, clock)
        if bus.read(_lsm9ds0.WHO_AM_I, 1)[0] == _lsm9ds0.ID:
            return _lsm9ds0.LSM9DS0("LSM9DS0", bus, settings, pin, clock)
    raise _Stranger(f"the ID at {bus.name} reads 0x{found:02X}, where {_EXPECTED}")
