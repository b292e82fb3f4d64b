"""When to inspect and replace, and the lifecycle of the alerts that say so."""
