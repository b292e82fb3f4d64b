"""What one cell or heading says: a date, a number, a unit or a telling word."""
