"""Analyses that adjust several times over, and so run on request."""
