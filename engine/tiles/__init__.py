"""Large areas: overlapping tiles through the pipeline, joined into one result."""
