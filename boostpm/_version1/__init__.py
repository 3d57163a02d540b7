"""What only a fit from format version 1 needs. Its trees moved factors and counts too."""
