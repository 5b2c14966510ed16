"""Scores against truth, and the summaries and differences of recorded runs."""
