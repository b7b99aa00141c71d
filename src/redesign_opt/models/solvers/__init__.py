"""Making and keeping a costly model's runs, or reading them from a table."""
