"""Tuning the multipliers by the volume algorithm, on a longest path over time."""
