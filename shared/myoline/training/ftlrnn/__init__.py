"""Training the networks of the FTLRNN paper."""
