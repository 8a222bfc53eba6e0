"""Choosing powers and users: problem (23), and the policies that solve it."""
