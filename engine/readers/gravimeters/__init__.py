"""Gravimeters' own files."""
