"""The console: static pages, and the private routes that feed them."""
