"""Our smooth additions to the paper's trees: the starts and the Gaussian measures."""
