"""Whole systems: exact analysis, simulation, the cheapest policy, and live groups."""
