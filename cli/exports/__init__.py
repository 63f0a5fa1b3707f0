"""Files to hand in. Text from users' files stays text in each."""
