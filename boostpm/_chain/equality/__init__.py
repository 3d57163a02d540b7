"""The step of a link whose value sometimes equals a parent."""
