"""From a signal to figures: features and envelopes."""
