"""Tuning the multipliers on time, on prerequisites and on caps together, by descent on a smooth bound."""
