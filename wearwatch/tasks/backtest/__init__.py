"""How far to trust a model, from history that it has not seen."""
