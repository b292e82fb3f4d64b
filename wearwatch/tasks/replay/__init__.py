"""History, or an exported input log, through the service's core."""
