"""The faces stage: the planes that the DEM really has, as few straight-edged faces."""
