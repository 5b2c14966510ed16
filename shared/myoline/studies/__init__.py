"""What `myoline bench` runs."""
