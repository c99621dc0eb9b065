"""The Risk vs NPV page."""
