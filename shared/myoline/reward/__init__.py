"""The judge of a method's output."""
