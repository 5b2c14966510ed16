"""Detecting the intent to brake."""
