"""From a Python function to a graph, by calling it on symbols."""
