"""Filtering by singular spectrum analysis."""
