"""Roofs from oriented images: cameras, the direct fit and the region facets."""
