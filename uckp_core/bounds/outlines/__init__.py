"""Lines above f, from which bounds are computed, and the ways to draw one."""
