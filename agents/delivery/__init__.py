"""Delivery: getting every alert to its subscribers, in the end."""
