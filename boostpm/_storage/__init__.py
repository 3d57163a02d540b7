"""The saved form of a fit, which docs/format.md describes."""
