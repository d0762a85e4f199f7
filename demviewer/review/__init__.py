"""Reviewing: the queue of findings, the tools that mend outlines, and the context menus."""
