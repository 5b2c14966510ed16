"""The studies behind `myoline bench`."""
