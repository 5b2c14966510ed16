"""Training the agent of method `auto`."""
