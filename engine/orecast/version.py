"""The version. It is part of a stored run's key, so a new one solves again what an older one has answered."""

__version__ = "0.2.0"
