"""Moves and swaps within one sequence of jobs."""
