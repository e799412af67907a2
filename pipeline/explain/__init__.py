"""Explaining a stored schedule: finding its instance in the input again, and wording the answers."""
