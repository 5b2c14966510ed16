"""Scores every stream, and serves the scores to Prometheus and to the live page."""
