"""Generators of instances for the races."""
