"""Whether kernels use the CPU's vector instructions."""

import os


def use_vector() -> bool:
    """False if CPEDO_PORTABLE forces the portable path. Read when a count starts."""
    return os.environ.get("CPEDO_PORTABLE", "") in ("", "0")
