"""The cheapest design with given margins."""
