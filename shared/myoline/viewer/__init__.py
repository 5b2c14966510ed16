"""What `myoline view` shows: a run or a file, laid out on disk so that any stretch of it can be drawn at once."""
