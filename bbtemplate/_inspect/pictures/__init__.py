"""Pictures of a search: its tree as a web page, and its bounds over time."""
