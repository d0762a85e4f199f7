"""What a GIS derives from a DEM: slopes, contours, statistics and measurements."""
