"""Grade scenarios from drill holes, or from one estimate."""
