"""Swarm optimisers behind one interface, `search.minimise`."""
