"""Making the calls of one `map` at the same time: on the other ranks, or on a user's executor."""
