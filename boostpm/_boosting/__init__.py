"""The forward-stagewise loop: stages, held-out stopping and the choice of start."""
