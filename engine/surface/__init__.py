"""The DEM in a local metric frame, the ground under it, and the evidence for "building"."""
