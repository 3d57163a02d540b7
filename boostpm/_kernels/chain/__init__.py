"""The kernels that fit and evaluate links."""
