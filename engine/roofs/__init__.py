"""Roofs on given rectangles: the catalogue, the priors and the samplers."""
