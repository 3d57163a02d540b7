"""Builds a chain from its rows, link by link."""
