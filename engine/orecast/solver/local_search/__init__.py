"""From a fractional schedule to a good whole one: rounding, single-block moves and annealing."""
