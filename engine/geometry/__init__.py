"""Plane geometry for the kernels: the rectangle, overlap areas and line integrals."""
