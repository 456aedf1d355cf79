"""An SSD1306 panel of 128x32 or 128x64 on I2C."""

from contextlib import suppress
from typing import Any

from cpedo._errors import AccessError, import_extra, warn
from cpedo.cli._pedometer import Status
from cpedo.cli.views._status_lines import distance
from cpedo.sensors._buses import cannot_open
from cpedo.sensors._by_name import i2c_address
from cpedo.sensors._sensor import OptionError

_WIDTH = 128
_HEIGHTS = {"": 32, "128x32": 32, "128x64": 64}
_ADDRESS = 0x3C
_RETRY_S = 5.0
_REFRESH_S = 30.0


class Oled:
    """Redraws little but on change: a frame holds the sensor's bus for up to 92 ms.

    A panel that lost power for a moment answers as before, but stays dark. It cannot be asked,
    so its settings and its frame are sent again every so often.
    """

    def __init__(self, name: str) -> None:
        where, _, size = ("i2c," + name if name in _HEIGHTS else name).partition(",")
        if not (place := i2c_address(where)) or size not in _HEIGHTS:
            raise OptionError(
                f"the OLED is {name!r}; expected one like i2c:1@0x3c, 128x64 or i2c:1@0x3d,128x64"
            )
        self._height = _HEIGHTS[size]
        self._port, self._address = place[0], place[1] or _ADDRESS
        self._luma = import_extra("luma.oled.device", "oled")
        self._errors = (OSError, import_extra("luma.core.error", "oled").Error)
        self._pillow = [
            import_extra(f"PIL.{m}", "oled") for m in ("Image", "ImageDraw", "ImageFont")
        ]
        fonts = self._pillow[2]  # the bitmap font is crisp, and needs no FreeType
        self._font = getattr(fonts, "load_default_imagefont", fonts.load_default)()
        self._bus: Any = None
        self._device: Any = None
        self._shown: tuple[str, ...] = ()
        self._retry_s: float | None = None
        self._refresh_s = _REFRESH_S
        try:
            self._connect()
        except self._errors as error:
            self.close()
            if isinstance(error, AccessError):
                raise
            raise AccessError(
                f"no answer from an OLED on /dev/i2c-{self._port} at 0x{self._address:02X}; check "
                f"its wiring, or try --oled i2c:{self._port}@0x{self._address ^ 1:02x}"
            ) from None

    def show(self, status: Status) -> None:
        texts = _texts(status)
        stale = status.elapsed_s >= self._refresh_s
        if (texts == self._shown and not stale) or status.elapsed_s < (self._retry_s or 0):
            return
        try:
            if self._device is None:
                self._connect()  # it may have lost power, and with it its settings
            elif stale:
                self._device.command(*_settings(self._height))
            self._device.display(self._frame(*texts))
            if stale:
                self._refresh_s = status.elapsed_s + _REFRESH_S
            self._shown, self._retry_s = texts, None
        except self._errors:
            if self._retry_s is None:
                warn("the OLED does not answer; counting goes on, and it will be tried again")
            self.close()
            self._shown, self._retry_s = (), status.elapsed_s + _RETRY_S

    def close(self) -> None:
        with suppress(*self._errors):
            if self._device is not None:
                self._device.cleanup()
        if self._bus is not None:
            self._bus.close()
        self._bus = self._device = None

    def _connect(self) -> None:
        from smbus2 import SMBus

        self._bus, path = SMBus(), f"/dev/i2c-{self._port}"
        try:
            self._bus.open(path)
        except OSError as error:
            raise cannot_open(path, error, group="i2c", if_missing="turn I2C on") from None
        # luma keeps every device it ever made, so make one only when a panel answers.
        self._bus.write_i2c_block_data(self._address, 0, [0xE3])  # the command that does nothing
        serial = import_extra("luma.core.interface.serial", "oled")
        link = serial.i2c(bus=self._bus, address=self._address)
        self._device = self._luma.ssd1306(link, width=_WIDTH, height=self._height)
        self._device.command(*_settings(self._height))  # so that a refresh changes nothing

    def _frame(self, steps: str, caption: str, *measures: str) -> Any:
        images, drawing, _ = self._pillow
        frame = images.new("1", (_WIDTH, self._height))
        tall = self._height == 64  # the measures then go below the count, not beside it
        small = images.new("1", (6 * len(steps), 11))
        drawing.Draw(small).text((0, 0), steps, font=self._font, fill=1)
        scale = (2 if len(steps) <= 6 else 1) + tall
        size = (scale * small.width, 33 if tall else 22)
        frame.paste(small.resize(size, images.Resampling.NEAREST), (0, -1))
        draw = drawing.Draw(frame)
        draw.text((0, size[1] - 1), caption, font=self._font, fill=1)
        for row, text in enumerate(measures):
            draw.text(
                (_WIDTH - 6 * len(text), 11 * row - 1 + 32 * tall), text, font=self._font, fill=1
            )
        return frame


def _settings(height: int) -> list[int]:
    """All that a reset undoes. luma's own set-up would make the panel blink."""
    return [
        *(0xA8, height - 1),  # rows
        *(0xDA, 0x12 if height == 64 else 0x02),  # and how they are wired
        *(0x20, 0x00),  # horizontal addressing
        *(0xA1, 0xC8),  # the right way round, and up
        *(0x81, 0xCF, 0xD9, 0xF1, 0xDB, 0x40),  # brightness
        *(0x8D, 0x14),  # the charge pump
        0xAF,  # on
    ]


def _texts(status: Status) -> tuple[str, ...]:
    caption = "steps" if status.steps_today is None else "steps today"
    if status.problem:
        caption = "NOT SAVING" if status.sensor_is_sound else "SENSOR FAULT"
    measures = [f"{status.cadence_spm:.0f}/min"]
    if status.distance_m is not None:
        measures.append(distance(status.distance_m - status.before_today[0]).replace(" ", ""))
    if status.energy_kcal is not None:
        measures.append(f"{status.energy_kcal - status.before_today[1]:.0f}kcal")
    return (str(status.headline), caption, *measures)
