"""From roofed parts to closed buildings."""
