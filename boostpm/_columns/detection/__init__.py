"""Detects the sums, groups and cycles among the columns."""
