"""Graphs of the same function that are defined more widely, or enclosed more tightly.

guarding     keeps a branch that is not taken from making the function undefined
limits       writes u log(u) and sin(u) / u as operations that have a value at 0
regrouping   gathers the terms in one variable
quotients    encloses 0/0, by l'Hopital's rule
poles        encloses infinity minus infinity
algebra      substitution and differentiation, for the last two
"""
