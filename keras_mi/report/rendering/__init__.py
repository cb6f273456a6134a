"""Numbers and figures for the terminal, and as CSV, Markdown, LaTeX and HTML."""
