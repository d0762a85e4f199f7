"""How good a result is: residuals, flags, and the comparison with a reference."""
