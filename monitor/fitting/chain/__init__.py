"""`fit chain`: rates between the states that inspections find."""
