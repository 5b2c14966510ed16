"""Picks a filter for each channel, and names the contaminant."""
