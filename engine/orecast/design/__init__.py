"""Nested pits and pushbacks."""
