"""One control chart of one column."""
