"""Many related solves: sweeps, frontiers and sensitivities."""
