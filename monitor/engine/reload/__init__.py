"""Changing the plant while it runs: its revisions, and what each change does to saved state."""
