"""`fit normal`: a machine's healthy behaviour, for a joint alarm."""
