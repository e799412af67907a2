"""Steps for a deadline with finitely many values, where each value makes a 0/1 knapsack."""
