"""The default method `auto`, and its parts `hum` and `network`. docs/denoiser-equations.md gives the equations."""
