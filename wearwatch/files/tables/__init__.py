"""From rows of cells to a table: its header, its columns and its times."""
