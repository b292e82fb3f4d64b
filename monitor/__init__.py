"""The mathematics of condition monitoring. No I/O, no clock."""
