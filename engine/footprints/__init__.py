"""Rectangles by reversible-jump annealing: energies, moves, configuration and sampler."""
