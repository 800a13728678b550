"""Python's values in machine words, and the instructions that compute with them."""
