"""Samples to step times. It knows nothing of files, sensors or the command line."""
