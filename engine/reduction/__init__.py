"""From what the files say to one survey that can be adjusted."""
