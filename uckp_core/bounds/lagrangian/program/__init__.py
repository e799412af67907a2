"""The best multipliers on a few uneven cells, as the duals of a linear program."""
