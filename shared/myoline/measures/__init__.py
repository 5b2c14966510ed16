"""Features, quality indices and envelopes of a signal."""
