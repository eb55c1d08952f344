"""Starts each contender on chosen cores, and writes what it measured as Markdown."""
