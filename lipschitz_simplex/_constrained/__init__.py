"""Derived bounds under constraints and with integer variables: branch and bound on boxes.

model/     from the traced functions to quantities: linear forms, and single operations on them
steps/     the kernels that examine one box: propagate, relax, solve, bound, choose a split
search/    the rules for the template, local solves, and the checks that come before a search
plan.py    from a request to those rules
"""
