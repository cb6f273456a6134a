"""What only maintainers run. It is not part of the wheel."""
