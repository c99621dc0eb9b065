"""A plan in the forms that a planner's own software reads."""
