"""What the user states: a deposit and a study."""
