"""The services, the runtime that they share, and the command line."""
