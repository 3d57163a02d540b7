"""From the training table and its options to described columns and points."""
