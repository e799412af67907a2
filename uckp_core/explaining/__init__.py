"""Answers about one schedule: how sure it is, and what other deadlines, machines or jobs would give."""
