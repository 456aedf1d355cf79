"""The simulated ADXL345 behaves as the data sheet says, register by register."""

import math
import struct

import numpy as np
import pytest
from boards import still

import cpedo
from cpedo.sensors import SimulatedADXL345


def measuring(chip, fifo_ctl=0x80, data_format=0x0B):
    for register, value in [(0x31, data_format), (0x2C, 0x09), (0x38, fifo_ctl), (0x2D, 0x08)]:
        chip.write(register, value)
    return chip


def entry(chip):
    return struct.unpack("<3h", chip.read(0x32, 6))


def ramp():
    """Its x in counts is 10 for each 50 Hz sample so far."""
    x = np.arange(400) * 10 / 256
    return SimulatedADXL345(np.column_stack([x, 0 * x, 0 * x]), 50)


def test_reset_values():
    image = {r: v for r in range(0x3A) if (v := SimulatedADXL345().read(r)[0])}
    assert image == {0x00: 0xE5, 0x2C: 0x0A, 0x30: 0x02}


def test_read_only_and_reserved_registers_ignore_writes():
    chip = still()
    for register in (0x00, 0x05, 0x39):
        chip.write(register, 7)
    assert [chip.read(register)[0] for register in (0x00, 0x05, 0x39)] == [0xE5, 0, 0]


@pytest.mark.parametrize("power_ctl", [0x00, 0x0C, 0x38])
def test_nothing_comes_in_standby_or_asleep(power_ctl):
    chip = still()
    chip.write(0x38, 0x80)
    chip.write(0x2D, power_ctl)
    chip.sleep(1)
    assert chip.read(0x39) == b"\0"


@pytest.mark.parametrize(("fifo_ctl", "first"), [(0x40, 1), (0x80, 18)])
def test_a_full_fifo_shows_32_gives_33_and_keeps_the_right_end(fifo_ctl, first):
    chip = measuring(ramp(), fifo_ctl)
    chip.sleep(1.005)
    chip.write(0x2D, 0)
    assert chip.read(0x39)[0] == 32
    assert chip.read(0x30)[0] & 0x01
    assert [round(entry(chip)[0] / 10) for _ in range(33)] == list(range(first, first + 33))
    assert not chip.read(0x30)[0] & 0x01
    assert round(entry(chip)[0] / 10) == first + 32  # an empty FIFO repeats


def test_any_data_read_consumes_an_entry_and_the_address_does_not_wrap():
    chip = measuring(still(), 0x94)
    chip.sleep(0.21)
    chip.read(0x35)
    assert chip.read(0x32, 8)[6:] == bytes([0x94, 8])


def test_bypass_empties_the_fifo_and_standby_does_not():
    chip = measuring(still())
    chip.sleep(0.21)
    chip.write(0x2D, 0)
    assert chip.read(0x39)[0] == 10
    chip.write(0x38, 0)
    chip.write(0x38, 0x80)
    assert chip.read(0x39)[0] == 0


@pytest.mark.parametrize(
    ("data_format", "expected"),
    [(0x0B, (-768, 256)), (0x08, (-512, 256)), (0x03, (-96, 32)), (0x07, (-96 * 64, 32 * 64))],
)
def test_formats(data_format, expected):
    chip = measuring(still((-3, 0, 1)), data_format=data_format)
    chip.sleep(0.1)
    assert entry(chip)[::2] == pytest.approx(expected, rel=0.04)


def test_offsets_are_added():
    chip = measuring(still())
    chip.write(0x1E, 0xF6)
    chip.sleep(0.1)
    assert entry(chip)[0] == pytest.approx(-40, abs=3)


def test_a_recording_faster_than_the_chip_does_not_alias():
    hum = np.sin(2 * np.pi * 49 * np.arange(4000) / 1000)
    chip = measuring(SimulatedADXL345(np.column_stack([hum, hum, hum]), 1000))
    chip.sleep(0.6)
    assert max(abs(entry(chip)[0]) for _ in range(25)) < 15


@pytest.mark.parametrize(
    "build",
    [
        lambda: SimulatedADXL345(np.zeros((9, 3))),
        lambda: SimulatedADXL345(rate_hz=50),
        lambda: SimulatedADXL345(np.full((9, 3), np.nan), 50),
        lambda: SimulatedADXL345(clock_error=4),
        lambda: SimulatedADXL345(speed=math.nan),
        lambda: SimulatedADXL345().inject("flood"),
        lambda: SimulatedADXL345().inject("stall", for_s=-1),
    ],
)
def test_bad_arguments(build):
    with pytest.raises(cpedo.CpedoError):
        build()
