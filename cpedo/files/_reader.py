"""Moved to cpedo._meaning.reader."""

from cpedo._meaning.reader import *  # noqa: F403
