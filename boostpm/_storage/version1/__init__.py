"""What only the fits of format version 1 need."""
