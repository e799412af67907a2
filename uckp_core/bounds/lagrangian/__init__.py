"""The Lagrangian bound. `bound.py` computes it; the folders hold tuners, which only propose multipliers."""
