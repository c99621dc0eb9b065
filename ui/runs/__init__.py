"""The Runs and Compare pages."""
