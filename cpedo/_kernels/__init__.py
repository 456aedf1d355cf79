"""The compiled modules, their stubs, the choice of CPU path and the gait model's file."""
