"""Step times to bouts, distance and energy."""
