"""What was observed: the data that readers produce and the adjustment consumes."""
