"""From an address to a replicate: download, counts, quality control and sampling."""
