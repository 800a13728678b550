"""What a function receives in place of numbers and arrays while it is traced."""
