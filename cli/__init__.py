"""The `misclose` command."""
