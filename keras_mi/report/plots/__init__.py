"""Figures of those numbers, and of recordings."""
