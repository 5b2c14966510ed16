"""Signal-processing primitives that know nothing of methods, files or streams."""
