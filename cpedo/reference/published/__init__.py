"""Twins of src/published/."""
