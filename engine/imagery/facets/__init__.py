"""Planar roof facets from a stereo pair, by matching regions (Chehata et al., 2003)."""
