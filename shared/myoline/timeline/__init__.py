"""When each sample was taken, and what was lost."""
