"""What each input column is. `table.py` declares them, and the rest of the reading follows from it."""
