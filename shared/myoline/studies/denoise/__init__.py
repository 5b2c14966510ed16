"""The study of the default denoiser."""
