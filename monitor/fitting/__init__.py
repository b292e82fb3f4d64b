"""Models from a plant's history, and backtests of them."""
