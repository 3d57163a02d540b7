"""The look-up of a link."""
