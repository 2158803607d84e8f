"""Runs the measurements of bench/run, and writes up their figures."""
