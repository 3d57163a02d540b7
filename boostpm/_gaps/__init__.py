"""Fills gaps: from a working normal distribution, by chained equations, or from any density."""
