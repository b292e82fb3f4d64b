"""Control charts: limits, run rules and alarms."""
