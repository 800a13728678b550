"""Checkpoints: where they are kept, their format, and the test that they belong to this problem.

checkpoint                   what a run does about one: read this first
contents, container          what is saved, under which keys, and as which bytes
store                        a file, or memory
identity/, recognition       what makes two problems the same
"""
