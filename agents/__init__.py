"""The service: Faust agents over a durable log."""
