"""Densities and draws of some columns given the others."""
