"""What the dashboard does between its controls and the solver."""
