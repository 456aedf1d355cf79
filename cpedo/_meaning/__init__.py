"""What a source's numbers mean: axes, unit, gravity and clock."""
