"""Errors, warnings and the text in them."""

import sys
import warnings
from importlib import import_module
from types import FrameType, ModuleType


class CpedoError(Exception):
    """The base of every error that cpedo raises for bad input or a bad device."""


class CpedoWarning(UserWarning):
    """The data was counted, but something about it may make the count wrong."""


class InputError(CpedoError, ValueError):
    """An argument or the data is not usable."""


class AccessError(CpedoError, OSError):
    """A file or a device cannot be reached."""


class MissingExtraError(CpedoError, ImportError):
    """An optional dependency is not installed."""


def printable(text: str) -> str:
    """Escape control characters, so that a user's text cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def warn(message: str) -> None:
    """Warn at the first caller outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "cpedo":
        level += 1
        frame = frame.f_back
    warnings.warn(message, CpedoWarning, stacklevel=level)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, which cannot be imported ({error}); install "
            f"cpedo with its '{extra}' extra: pip install '.[{extra}]' in cpedo's folder"
        ) from error
