"""The knapsack under prerequisites and choices, at every capacity at once."""
