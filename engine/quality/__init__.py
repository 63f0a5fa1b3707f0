"""Tests of fit, suspects and accuracy."""
