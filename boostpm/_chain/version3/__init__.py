"""The steps that only fits of format versions 2 and 3 have. Nothing here is fitted."""
