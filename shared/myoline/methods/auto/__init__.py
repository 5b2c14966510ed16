"""The default method `auto`, and its parts `hum` and `network`. docs/equations/auto.md gives the equations."""
