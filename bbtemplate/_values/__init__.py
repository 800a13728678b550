"""What the template does with the user's values. Nothing here knows of a search.

numbers   compare them exactly
fields    check them as options
digest    tell equal content from different
memory    estimate their size
"""
