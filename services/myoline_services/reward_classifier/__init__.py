"""Judges the cleaned signal clean or noisy."""
