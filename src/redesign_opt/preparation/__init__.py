"""From a stated problem to a model, a sized and sampled part, and futures."""
