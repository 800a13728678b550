"""The rules for the template, local solves, and the checks that come before a search."""
