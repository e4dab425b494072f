"""Measurements of one part of the solver each."""
