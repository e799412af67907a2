"""Deadline values with weights that follow times: a path over counts and total times."""
