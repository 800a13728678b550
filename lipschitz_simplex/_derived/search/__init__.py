"""Derived bounds as rules for the template."""
