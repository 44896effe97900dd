"""Keeping the manual true to the committed results: `make redraw`."""
