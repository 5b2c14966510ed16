"""The cleaning methods: `table.py`, and a folder for each family."""
