"""Lines of numbers, one for each sample, as a serial port or standard input brings them."""
