"""Stress: when an asset is under it, how much it hurries wear, and the record of both."""
