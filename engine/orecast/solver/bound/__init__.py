"""What no schedule can beat: the linear relaxation by decomposition, and branching below it."""
