"""Races against other solvers, and the code that runs a solver under a clock."""
