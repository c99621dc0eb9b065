"""Bounds and schedules for a `Problem`."""
