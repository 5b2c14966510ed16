"""Turns a file, a recorded run, a device or the simulator into numbered chunks."""
