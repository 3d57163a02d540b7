"""The chain: each variable given those before it."""
