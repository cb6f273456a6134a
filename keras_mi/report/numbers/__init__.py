"""From fold records to numbers and verdicts. Nothing here is laid out."""
