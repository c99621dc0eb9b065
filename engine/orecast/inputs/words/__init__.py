"""A study in words, for people to read."""
