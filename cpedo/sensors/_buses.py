"""Registers over I2C and SPI, and an interrupt pin."""

import errno
import os
import struct
import sys
from importlib import import_module
from typing import Any, Protocol

from cpedo._errors import AccessError, import_extra
from cpedo.sensors._sensor import reason

_SPI_HZ = 1_000_000  # slow enough that the FIFO's 5 µs between reads passes unaided


class Bus(Protocol):
    """One chip's registers."""

    name: str

    def open(self) -> None: ...
    def close(self) -> None: ...
    def read(self, register: int, n: int, /) -> bytes: ...
    def write(self, register: int, value: int, /) -> None: ...


class Pin(Protocol):
    def open(self) -> None: ...
    def close(self) -> None: ...
    def wait(self, timeout_s: float, /) -> bool: ...


class Taken(AccessError):
    """A kernel driver or another program has the chip."""


def cannot_open(path: str, error: OSError, *, group: str, if_missing: str) -> AccessError:
    """Turn a failure to open a device into the next thing to do."""
    if error.errno == errno.ENOENT:
        return AccessError(f"{path} does not exist; {if_missing}")
    if error.errno in (errno.EACCES, errno.EPERM):
        return AccessError(
            f"no permission to open {path}; run `sudo usermod -aG {group} $USER` and log in again"
        )
    cause = os.strerror(error.errno) if error.errno else reason(error)
    return AccessError(f"cannot open {path}: {cause}")


def _claim(fd: int, address: int, name: str) -> None:
    """Lock one chip of a bus: two readers would each get half of its FIFO."""
    import fcntl

    try:
        lock = struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, address, 1, 0)
        fcntl.fcntl(fd, fcntl.F_OFD_SETLK, lock)
    except (BlockingIOError, PermissionError):
        raise Taken(
            f"another cpedo is reading {name}; stop it first (as a service: "
            "`sudo systemctl stop cpedo`)"
        ) from None


class I2C:
    def __init__(self, number: int, address: int) -> None:
        self.name = f"i2c:{number}@0x{address:02x}"
        self._number, self._address = number, address
        self._bus: Any = None

    def open(self) -> None:
        path = f"/dev/i2c-{self._number}"
        if sys.platform != "linux":
            raise AccessError("I2C needs Linux; try --sensor sim or serial:PORT")
        self._smbus2 = smbus2 = import_module("smbus2.smbus2")
        # smbus2 builds this anew for each read, which would be a sixth of a headless run's time.
        self._message = smbus2.i2c_smbus_ioctl_data.create(
            smbus2.I2C_SMBUS_READ, 0, smbus2.I2C_SMBUS_I2C_BLOCK_DATA
        )
        self._reply = memoryview(self._message.data.contents.block).cast("B")
        self._bus = smbus2.SMBus()
        try:
            self._bus.open(path)
        except OSError as error:
            advice = (
                "turn I2C on (on a Raspberry Pi: `sudo raspi-config nonint do_i2c 0`), or pick a "
                "bus from `ls /dev/i2c-*` with --sensor i2c:N. With no hardware, try --sensor sim"
            )
            raise cannot_open(path, error, group="i2c", if_missing=advice) from None
        _claim(self._bus.fd, self._address, self.name)

    def close(self) -> None:
        if self._bus is not None:
            bus, self._bus = self._bus, None
            bus.close()

    def read(self, register: int, n: int) -> bytes:
        if self._bus.address is not None:  # the first read selected the chip
            self._message.command, self._reply[0] = register, n
            self._smbus2.ioctl(self._bus.fd, self._smbus2.I2C_SMBUS, self._message)
            return self._reply[1 : n + 1].tobytes()
        try:
            return bytes(self._bus.read_i2c_block_data(self._address, register, n))
        except OSError as error:
            if error.errno == errno.EBUSY and self._bus.address is None:
                clock = ". If it is a real-time clock, tie an MPU6050's AD0 to 3.3 V, for 0x69"
                raise Taken(
                    f"a kernel driver owns {self.name}; use --sensor iio, or remove the chip's "
                    f"device-tree overlay and reboot{clock * (self._address == 0x68)}"
                ) from None
            raise

    def write(self, register: int, value: int) -> None:
        self._bus.write_byte_data(self._address, register, value)


class SPI:
    def __init__(self, number: int, select: int) -> None:
        self.name = f"spi:{number}.{select}"
        self._numbers = number, select
        self._device: Any = None

    def open(self) -> None:
        self._device = import_extra("spidev", "spi").SpiDev()
        try:
            self._device.open(*self._numbers)
        except OSError as error:
            advice = (
                "turn SPI on (on a Raspberry Pi: `sudo raspi-config nonint do_spi 0`); if a "
                "kernel driver owns the chip, use --sensor iio"
            )
            path = "/dev/spidev{}.{}".format(*self._numbers)
            raise cannot_open(path, error, group="spi", if_missing=advice) from None
        _claim(self._device.fileno(), 0, self.name)
        self._device.mode = 3
        self._device.max_speed_hz = _SPI_HZ
        self.read(0, 1)  # garbled until the clock line has idled high once

    def close(self) -> None:
        if self._device is not None:
            device, self._device = self._device, None
            device.close()

    def read(self, register: int, n: int) -> bytes:
        return bytes(self._device.xfer2([register | (0xC0 if n > 1 else 0x80)] + [0] * n)[1:])

    def write(self, register: int, value: int) -> None:
        self._device.xfer2([register, value])


class GpioPin:
    def __init__(self, path: str, line: int) -> None:
        self._path, self._line = path, line
        self._request: Any = None

    def open(self) -> None:
        gpiod, line = import_extra("gpiod", "gpio"), import_extra("gpiod.line", "gpio")
        rising = gpiod.LineSettings(direction=line.Direction.INPUT, edge_detection=line.Edge.RISING)
        try:
            self._request = gpiod.request_lines(
                self._path, config={self._line: rising}, consumer="cpedo"
            )
        except OSError as error:
            advice = "pick one from `gpiodetect`, as in --interrupt gpiochip0:17"
            where = self._path if error.errno == errno.ENOENT else f"{self._path} line {self._line}"
            raise cannot_open(where, error, group="gpio", if_missing=advice) from None
        except ValueError:
            raise AccessError(f"{self._path} has no line {self._line}; see `gpioinfo`") from None

    def close(self) -> None:
        if self._request is not None:
            request, self._request = self._request, None
            request.release()

    def wait(self, timeout_s: float) -> bool:
        """Whether the pin rose before the timeout."""
        if not self._request.wait_edge_events(timeout_s):
            return False
        self._request.read_edge_events()
        return True
