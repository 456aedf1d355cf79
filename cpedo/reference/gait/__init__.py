"""Twins of src/gait/: the `auto` method."""
