"""Looking into a search. Nothing else in the template depends on this package.

events      `steps`: a search, event by event
check/      `check_problem`: do the rules keep their promises?
pictures/   the tree as a web page, and the bounds over time
"""
