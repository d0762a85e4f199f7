"""The tools for exploring tiles: measuring, terrain layers, finding one's way, and pictures."""
