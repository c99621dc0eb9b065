"""The method for a study with phases."""
