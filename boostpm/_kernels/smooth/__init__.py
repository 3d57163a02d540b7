"""The kernels of the starts and the Gaussian measures."""
