"""The continuous check of heights. An alert uses only the data up to the day that raises it."""
