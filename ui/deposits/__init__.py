"""The Deposits page."""
