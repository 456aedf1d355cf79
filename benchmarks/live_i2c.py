"""Linux's I2C device in miniature, so that the real smbus2 can talk to simulated chips."""

import errno
import os
from types import SimpleNamespace

I2C_SLAVE, I2C_FUNCS, I2C_SMBUS = 0x0703, 0x0705, 0x0720
BYTE_DATA, I2C_BLOCK_DATA = 2, 8


class Adapter:
    """/dev/i2c-1, with `chips` at their addresses. An ordinary file stands in for the node."""

    def __init__(self, node, chips):
        self.node, self.chips = node, chips
        self.owned = set()  # addresses that a kernel driver has
        self.refusal = None  # the errno that opening fails with
        self.silence = errno.EREMOTEIO  # and that of an address with no chip
        self._addresses = {}

    def install(self, setattr):
        from smbus2 import smbus2

        setattr(smbus2, "ioctl", self.ioctl)
        setattr(smbus2, "os", SimpleNamespace(open=self.open, close=os.close, O_RDWR=os.O_RDWR))

    def open(self, path, flags):
        if number := self.refusal or (path != "/dev/i2c-1" and errno.ENOENT):
            raise OSError(number, os.strerror(number), path)
        return os.open(self.node, flags | os.O_CREAT)

    def ioctl(self, fd, request, argument):
        if request == I2C_SLAVE:
            if argument in self.owned:
                raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
            self._addresses[fd] = argument
        elif request == I2C_SMBUS:
            if (chip := self.chips.get(self._addresses[fd])) is None:
                raise OSError(self.silence, os.strerror(self.silence))
            self._transfer(chip, argument, argument.data.contents)
        else:
            assert request == I2C_FUNCS, f"unexpected ioctl {request:#x}"

    @staticmethod
    def _transfer(chip, message, data):
        if message.size == BYTE_DATA:
            assert not message.read_write
            chip.write(message.command, data.byte)
            return
        assert message.size == I2C_BLOCK_DATA
        n = data.block[0]
        if message.read_write:
            data.block[1 : n + 1] = chip.read(message.command, n)
        else:
            chip.write_block(message.command, bytes(data.block[1 : n + 1]))
