"""Delays across conditions, time and subjects, always read from the same lobe."""
