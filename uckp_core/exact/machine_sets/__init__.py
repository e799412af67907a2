"""Column generation over the sets of jobs that one machine can finish."""
