"""Plans a fit, carries the plan out, and holds the result."""
