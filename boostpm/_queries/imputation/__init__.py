"""The draws of `impute`."""
