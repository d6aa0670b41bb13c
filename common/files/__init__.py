"""Readers for users' files in common encodings and layouts, and atomic writing."""
