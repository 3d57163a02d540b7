"""Reads and writes the tables of NumPy, pandas, polars and Arrow."""
