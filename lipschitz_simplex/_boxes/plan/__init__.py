"""From a request to a problem for the template, and from its outcome to the result.

unconstrained, constrained   trace the functions, and set up the search: read these first
base                         what both do with the outcome, and when the time is up early
definedness                  the check for NaN that comes before a search
undefined_points             that check under constraints
"""
