"""Textbook filters, and those of the braking report."""
