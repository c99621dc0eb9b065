"""Plotly figures. Each is a pure function of results."""
