"""What each column means: its kind, support, grid, heaps and gaps."""
