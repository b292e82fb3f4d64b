"""A table's rows as readings and events, and then as rows of the input log."""
