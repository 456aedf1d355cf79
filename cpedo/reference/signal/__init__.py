"""Twins of src/signal/."""
