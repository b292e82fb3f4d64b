"""System models: solved, simulated, and searched for the cheapest policy."""
