"""One sensor's stream: its order, its health, and the pooling of dense readings."""
