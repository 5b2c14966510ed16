"""Text files: from bytes to lines (`lines`), to a layout (`head`, `plain`, `vendors`), to rows (`rows`)."""
