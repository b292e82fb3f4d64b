"""`fit life`: a distribution of ages at failure."""
