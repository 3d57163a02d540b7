"""A link on the raw scale: a sum, a duration or a trend."""
