"""The fitting of the chain."""
