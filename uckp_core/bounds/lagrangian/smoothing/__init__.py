"""Tuning the multipliers by descent on a smooth version of the bound."""
