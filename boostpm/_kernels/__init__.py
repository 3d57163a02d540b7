"""Cython kernels. They know nothing of frames, names or options, and release the GIL."""
