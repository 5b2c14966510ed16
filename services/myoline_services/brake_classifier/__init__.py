"""Decides brake, no_brake or unknown for every chunk."""
