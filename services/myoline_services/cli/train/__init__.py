"""A module for each `myoline train` command."""
