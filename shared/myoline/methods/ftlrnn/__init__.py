"""The three networks of the FTLRNN paper."""
