"""Contaminants, and mixing them into a signal."""
