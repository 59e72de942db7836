"""Ratewright."""
