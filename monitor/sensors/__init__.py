"""One sensor's stream: its order, its faults, and the pooling of dense readings."""
