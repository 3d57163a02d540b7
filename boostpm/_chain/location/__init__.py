"""The location of a link: a regression, trees on its errors, and their shape."""
