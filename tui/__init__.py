"""The viewer: shows stored runs in a terminal."""
