"""All that touches numba's compiler: the decorators, their cache, and what makes loops vectorise."""
