"""Fixed limits: the levels that a sensor's `alarm` gives, and when each is in alarm."""
