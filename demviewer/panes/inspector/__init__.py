"""The selected part: its figures, the roof models as pictures, and its parameters."""
