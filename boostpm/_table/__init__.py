"""Between the user's table and a matrix of floats."""
