"""`fit degradation`: how one measured level goes to its limit."""
