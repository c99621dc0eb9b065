"""The one optimisation problem that every study and MineLib instance becomes."""
