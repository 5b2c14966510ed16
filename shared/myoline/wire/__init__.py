"""The messages that services exchange, and their validation."""
