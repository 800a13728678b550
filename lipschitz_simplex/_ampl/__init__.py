"""AMPL's files, by which Pyomo, JuMP and AMPL hand a solver a model and get its answer.

The formats are those of David M. Gay, "Writing .nl Files" and "Hooking Your Solver to AMPL".

    model        from a .nl file to the arguments of `minimize`; read this first
    segments     reads and checks the parts of that file
    operators    turns an expression into nodes of a graph
    scanner      reads single numbers, as text or in binary
    solution     writes the .sol file
"""
