"""The functions of libraries, written in terms of the operations of the graph."""
