"""Derived bounds as rules for the template.

problem             the rules: read this first
boxes, fits         how they examine boxes and find points, without rows and with them
schedule            the local search's share of the time
polishing           Newton's method, for each new best point
points              the cost of a point at a pole, a jump or an overflow
limits, poles       enclosures near a 0/0, and near poles of both signs
algebra             the rewriting of graphs that those need
definedness         the check for NaN that comes before the search
fingerprint         how a checkpoint knows its function
untraced            what is solved when the time is up before tracing ends
constants           another search: for Lipschitz constants
"""
