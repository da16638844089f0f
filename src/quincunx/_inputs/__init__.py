"""Describe: checking what users give."""
