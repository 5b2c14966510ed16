# Swaps in another denoiser: docker compose -f docker-compose.yml -f deploy/compose/swap-denoiser.yml up
# It keeps the service's settings, keys and network. Paths start at the repository's root.

services:
  denoiser:
    command: [python, /srv/mine/denoiser.py]
    volumes: ["./examples/python:/srv/mine:ro"]
