"""The measures that a fit is the sum of."""
