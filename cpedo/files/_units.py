"""Moved to cpedo._meaning.units."""

from cpedo._meaning.units import *  # noqa: F403
