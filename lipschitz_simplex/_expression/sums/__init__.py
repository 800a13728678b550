"""Functions that sum over the rows of long arrays, such as the fit of a model to data.

The graph holds one row's formula, whatever the number of rows.

    kernel        runs instructions over the rows, vectorised
    assembly      collects such instructions
    derivatives   writes those for a formula and its derivatives
    programs      writes those for a sum
    blocks        gathers similar rows, so that a box costs less than all the rows
    jets          joins the sums by the chain rule
    sums          a whole function, sum by sum
    choice        whether a function needs all this
    steps         the steps of a search, on those enclosures
    examination   which level of blocks a box needs
"""

from lipschitz_simplex._expression.sums.choice import Enclosure, enclosure, has_rows

__all__ = ["Enclosure", "enclosure", "has_rows"]
