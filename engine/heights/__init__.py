"""Physical heights: corrections to levelling, the geoid, and the heights of antennas."""
