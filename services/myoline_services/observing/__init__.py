"""`observe`: reading a running platform's output from another program."""
