"""Branch and bound on when jobs end, with Lagrange multipliers of its own for each case."""
