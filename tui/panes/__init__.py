"""The screens on the number keys, one module each."""
