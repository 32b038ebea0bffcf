"""How a random walk behaves on a directed graph."""
