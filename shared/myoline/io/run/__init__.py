"""Recorded runs: the chunks of the denoiser and the two classifiers, in an MCAP file (docs/runs.md)."""
