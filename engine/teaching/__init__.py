"""Annealing made visible: charts, explanations, comparisons, lessons and recordings."""
