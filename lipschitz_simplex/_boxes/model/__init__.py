"""The forms in which the kernels see a problem.

tables                    ranges of the parts of a function that have one variable
system                    the cost and the constraints on one tape
tracing, graph_function   where a system comes from
poles                     where its functions are infinite
quantities                the same problem in factorable form
lifting                   from the first form to the second, with the help of
                          builder, polynomials and reformulation
"""
