"""The forms in which links read earlier variables."""
