"""Dornaika and Hammoudi's direct fit of a polyhedral roof to the grey levels of several images."""
