"""Where each row lies: the grid, sub-blocks and rotation, and whether the result could be a mine."""
