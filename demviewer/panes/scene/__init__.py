"""The 3D view. `view` and what it imports need VTK, and are loaded by the worker."""
