"""An MPU6050 at the level of its registers, numbered from the register map and not the driver."""

import errno
import math
from collections import deque

import numpy as np

from cpedo.sensors._simulator import SimulatedChip, bus_error

SMPLRT_DIV, CONFIG, ACCEL_CONFIG, ACCEL_CONFIG_2, FIFO_EN = 25, 26, 28, 29, 35
USER_CTRL, PWR_MGMT_1, PWR_MGMT_2, FIFO_COUNT_H, FIFO_R_W, WHO_AM_I = 106, 107, 108, 114, 116, 117

BANDWIDTHS_HZ = (260, 184, 94, 44, 21, 10, 5, 260)
DELAYS_S = (0, 0.002, 0.003, 0.0049, 0.0085, 0.0138, 0.019, 0)
NOISE_G = 400e-6  # for each root hertz
RESET_S, WAKE_S = 0.05, 0.02


class SimulatedMPU6050(SimulatedChip):
    """The accelerometer and the FIFO. Any other ID makes it an MPU6500, with half the FIFO.

    A full FIFO drops its oldest bytes and a failed read takes any number of them, so either can
    leave the next entry out of step. Asleep, it ignores writes. It has no gyroscope or interrupt.
    """

    _ADDRESS = 0x68

    def __init__(self, *args, who_am_i=0x68, **options):
        self._who_am_i, self._room = who_am_i, 1024 if who_am_i == 0x68 else 512
        self._deaf_until_s = 0.0
        super().__init__(*args, **options)

    def read(self, register, n=1):
        fault = self._answer(n + 3)
        if fault == "bus-error":
            if register == FIFO_R_W:
                self._take(int(self._random.integers(n + 1)))
            raise bus_error(errno.EIO)
        if register == FIFO_R_W:  # the one address that a burst stays at
            reply, times = self._take(n)
        else:
            self._registers[FIFO_COUNT_H:FIFO_R_W] = len(self._fifo).to_bytes(2, "big")
            reply, times = bytes(self._registers[register : register + n]).ljust(n, b"\0"), []
        if fault == "garble":
            reply = reply[:-1] + bytes([reply[-1] ^ 0x40])
        self._sent(times, reply)
        return reply

    def write(self, register, value):
        if self._answer(3) == "bus-error":
            raise bus_error(errno.EIO)
        if register == PWR_MGMT_1 and value & 0x80:
            self._reset()
            self._deaf_until_s = self._now_s + RESET_S
        elif register == USER_CTRL and not self._asleep:
            if value & 0x04 and not (value | self._registers[USER_CTRL]) & 0x40:
                self._drop(len(self._fifo))
            self._registers[USER_CTRL] = value & ~0x07
        elif register == PWR_MGMT_1 or (register < FIFO_COUNT_H and not self._asleep):
            woken, self._registers[register] = self._asleep, value
            self._restart(WAKE_S * woken)

    @property
    def _asleep(self):
        return bool(self._registers[PWR_MGMT_1] & 0x40)

    def _answer(self, n_bytes):
        fault = self._transact(n_bytes)
        if self._now_s < self._deaf_until_s:
            raise bus_error(errno.EREMOTEIO)
        return fault

    def _sent(self, times, reply):
        """For a subclass: when each entry in a reply was taken."""

    def _reset(self):
        self._registers = bytearray(WHO_AM_I + 1)
        self._registers[0], self._registers[0x0F] = 0xE5, 0x49  # trim that looks like others' IDs
        self._registers[WHO_AM_I] = self._who_am_i
        self._registers[PWR_MGMT_1] = 0x40 if self._who_am_i == 0x68 else 0x01
        self._fifo, self._times = bytearray(), deque()  # a time for each entry or part of one
        self._newest = bytes(6)
        self._restart(0)

    def _restart(self, wait_s):
        base_hz = 8000 if self._registers[CONFIG] & 7 in (0, 7) else 1000
        self._period_s = (1 + self._registers[SMPLRT_DIV]) / base_hz / (1 + self._clock_error)
        running = not self._asleep and not self._registers[PWR_MGMT_2] & 0x38
        self._next_s = self._now_s + wait_s + self._period_s if running else math.inf
        self._ahead, self._latched = deque(), False

    def _drop(self, n):
        del self._fifo[:n]
        while len(self._times) > -(-len(self._fifo) // 6):
            self._times.popleft()

    def _take(self, n):
        if not self._registers[USER_CTRL] & 0x40:
            return bytes(n), []
        reply, times = bytes(self._fifo[:n]), list(self._times)[: n // 6]
        self._drop(n)
        return reply.ljust(n, reply[-1:] or b"\0"), times

    def _sample(self):
        if self._next_s > self._now_s:
            return
        n = int((self._now_s - self._next_s) / self._period_s) + 1
        stores = self._registers[USER_CTRL] & 0x40 and self._registers[FIFO_EN] & 0x08
        n_kept = min(n, self._room // 6 + 1) if stores else 0
        if n_kept < n:
            self._next_s += (n - n_kept) * self._period_s
            self._ahead.clear()
        for _ in range(n_kept):
            if not self._ahead:
                self._look_ahead()
            when_s, self._newest = self._ahead.popleft()
            self._next_s += self._period_s
            self._fifo += self._newest
            self._times.append(when_s)
        self._drop(max(len(self._fifo) - self._room, 0))

    def _look_ahead(self):
        times = self._next_s + self._period_s * np.arange(500)
        if self._latched or self._active["freeze"]:
            self._ahead.extend((t, self._newest) for t in times.tolist())
            return
        code = self._registers[CONFIG if self._who_am_i == 0x68 else ACCEL_CONFIG_2] & 7
        felt = self._motion.at(times - DELAYS_S[code], 0.44 / BANDWIDTHS_HZ[code])
        felt += self._random.standard_normal(felt.shape) * NOISE_G * BANDWIDTHS_HZ[code] ** 0.5
        if self._active["rail"]:
            felt[:, 2] = math.inf
        counts = np.rint(felt * (16384 >> (self._registers[ACCEL_CONFIG] >> 3 & 3)))
        raw = counts.clip(-32768, 32767).astype(">i2").tobytes()
        self._ahead.extend((t, raw[6 * i : 6 * i + 6]) for i, t in enumerate(times.tolist()))
