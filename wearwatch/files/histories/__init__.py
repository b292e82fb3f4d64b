"""What each fit or chart reads from a file: lives, levels, states and sensors."""
