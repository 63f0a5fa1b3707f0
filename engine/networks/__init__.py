"""Connected networks: their starting coordinates, datum and adjustment."""
