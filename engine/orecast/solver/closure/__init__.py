"""The best set of blocks that respects the slopes, and sums over cones. Everything else builds on these."""
