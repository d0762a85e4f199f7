"""The map: layers on a canvas, and tools that select and correct rectangles."""
