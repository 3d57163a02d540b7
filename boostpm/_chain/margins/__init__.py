"""The margins that the chain's variables start from."""
