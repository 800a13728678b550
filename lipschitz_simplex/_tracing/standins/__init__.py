"""What a copy of the user's function sees in place of names that refuse symbols."""
