"""The demonstration: its story and its data."""
