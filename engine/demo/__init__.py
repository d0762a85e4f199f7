"""A generated town with known truth, and images rendered from it."""
