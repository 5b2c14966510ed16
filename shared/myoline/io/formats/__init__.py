"""One module a file format. Each has `load(path) -> Contents`."""
