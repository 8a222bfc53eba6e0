"""Grids of scenarios, run on any executor and stored so that they resume and repeat."""
