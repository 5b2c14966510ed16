"""Cleaning files: one in flat memory, its report, and a batch of many."""
