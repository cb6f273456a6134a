"""One module per paper: its data, pipeline, recipe, published numbers and errata."""
