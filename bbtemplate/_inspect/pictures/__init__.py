"""Pictures of a search: its tree as a web page, and its bounds over time.

`tree` makes the page from a `story`, which says what each event changes, with a `layout` and
`labels`. `history` plots the bounds.
"""
