"""From a front to a decision: one rounded policy, its risks, and what could beat it."""
