"""The kernels of the paper's trees."""
