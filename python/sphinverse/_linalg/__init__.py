"""Solvers and filters that every inverse problem shares. They know nothing of fields."""
