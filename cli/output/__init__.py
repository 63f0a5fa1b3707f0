"""Results as printed text and as JSON."""
