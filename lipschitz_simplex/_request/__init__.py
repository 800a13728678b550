"""From the arguments of `minimize` to what a method needs, and the `Plan` that it gives back."""
