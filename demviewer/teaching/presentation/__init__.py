"""Presentation mode: a run or a lesson in large type, driven by a few keys."""
