"""Puts questions to a fit: densities, conditional distributions and imputation."""
