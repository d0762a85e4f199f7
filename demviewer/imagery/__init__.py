"""Roofs from stereo images, in the window. `feature.install` adds it all."""
