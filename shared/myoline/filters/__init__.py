"""Cleaning methods; `table.py` lists them."""
