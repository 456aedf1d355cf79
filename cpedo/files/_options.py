"""Moved to cpedo._meaning.options."""

from cpedo._meaning.options import *  # noqa: F403
