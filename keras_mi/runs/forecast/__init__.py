"""How much time and memory a run needs, before it starts and while it goes on."""
