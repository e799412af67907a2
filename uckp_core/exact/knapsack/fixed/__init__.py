"""One deadline value: the 0/1 knapsack, by dynamic programming around the break job."""
