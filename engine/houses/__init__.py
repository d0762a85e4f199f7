"""The house stage: which parts make one house."""
