"""The headers of vendors' text exports. `formats/text.py` lists them."""
