"""The ways in which a conditional distribution is worked out."""
