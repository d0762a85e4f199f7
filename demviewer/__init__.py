"""The demviewer application: its window and its command line."""
