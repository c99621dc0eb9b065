"""What lies around the blocks: topography, waste that a model leaves out, and outlines."""
