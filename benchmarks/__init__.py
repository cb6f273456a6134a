"""Speed measurements. ``python -m benchmarks`` runs them all; docs/speed.md has the method."""
