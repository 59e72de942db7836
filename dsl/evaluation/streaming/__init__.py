"""Evaluation over tables that are streamed."""
