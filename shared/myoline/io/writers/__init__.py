"""One module a format that can be written. Each has `save(path, sheet)`; `io/writer.py` lists them."""
