"""From a matrix as a file holds it to checked counts: what is no cell or no gene is left out."""
