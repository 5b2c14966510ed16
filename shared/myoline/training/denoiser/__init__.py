"""Training the network behind methods `network` and `auto`; `recipe.py` is the way in."""
