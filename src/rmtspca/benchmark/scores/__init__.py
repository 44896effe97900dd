"""Metrics as pure functions, and the steps that apply them. Only these steps read labels."""
