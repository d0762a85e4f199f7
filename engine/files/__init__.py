"""Readers, writers and the project file. Units, CRS and axis order are settled here."""
