"""Twins of src/decode/."""
