"""What the reader and the writer of EDF share, and the parts of each that concern time."""
