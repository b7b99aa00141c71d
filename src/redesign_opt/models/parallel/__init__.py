"""Spreading work over threads, processes or a cluster. `pool` is the way in."""
