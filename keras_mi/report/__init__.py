"""Fold records as tables and figures."""
