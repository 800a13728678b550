"""The ways through a function: its conditions on x, and the exceptions that it meets."""
