"""Sources: the protocols by which a plant sends its readings."""
