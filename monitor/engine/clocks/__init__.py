"""Times that cannot be taken as they come: unset clocks, restarted counters, and no time at all."""
