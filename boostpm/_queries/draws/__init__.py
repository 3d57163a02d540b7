"""The draws of `simulate`."""
