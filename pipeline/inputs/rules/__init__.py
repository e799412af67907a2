"""From the cells that state rules to what a batch holds: prerequisites as indices, and caps in one column."""
