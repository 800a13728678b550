"""Find a point: local methods in floating point. They prove nothing."""
