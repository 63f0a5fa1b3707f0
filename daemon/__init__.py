"""Turns a changing folder into stored runs."""
