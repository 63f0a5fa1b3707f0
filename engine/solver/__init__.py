"""Sparse least squares. It knows nodes and blocks, and nothing of surveying."""
