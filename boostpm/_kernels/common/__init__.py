"""The kernels that several layers use."""
