"""Trainers. Nothing here is imported to clean a file or to run the platform."""
