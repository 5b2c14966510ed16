"""Adds chosen noise at a chosen SNR, and attaches the truth."""
