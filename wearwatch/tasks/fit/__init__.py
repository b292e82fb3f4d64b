"""The fits: each learns a model from history, and gives it as a plant file and in words."""
