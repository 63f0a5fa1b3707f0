"""What an adjustment gives back. Light enough for the viewer to import."""
