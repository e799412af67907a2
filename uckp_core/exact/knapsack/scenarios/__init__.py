"""A few deadline values: nested knapsacks, by a beam over the jobs."""
