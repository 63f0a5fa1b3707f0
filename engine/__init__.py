"""The adjustment as a Python library."""
