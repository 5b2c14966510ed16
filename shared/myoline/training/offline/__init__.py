"""Training the network of method `offline`."""
