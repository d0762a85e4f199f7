"""Sparse matches between images, and the rough heights that they give where there is no DEM."""
