"""What makes a plan one that a fleet can dig: room to work, a limit on sinking, or phases."""
