"""The rule by which plants choose their ore, under adaptive routing."""
