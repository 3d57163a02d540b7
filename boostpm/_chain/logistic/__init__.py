"""The logistic regression of a link."""
