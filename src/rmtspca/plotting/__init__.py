"""Plots of a stored fit."""
