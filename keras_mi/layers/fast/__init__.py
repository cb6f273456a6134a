"""The rewrites that make the layers fast on a CPU. No model needs to know of them."""
