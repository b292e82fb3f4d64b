"""Several sensors read together: assembling their rows, pooling them, and the joint alarm."""
