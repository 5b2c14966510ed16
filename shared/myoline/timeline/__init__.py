"""One timeline for files and live sources: when each sample was taken, what was lost, and what happened when."""
