"""The former place of `constants`."""
