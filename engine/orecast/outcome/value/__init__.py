"""What a finished plan is worth: after capital and tax, and over paths of prices."""
