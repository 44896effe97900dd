"""Reading counts and labels from files, and storing a fit.

`counts.read_counts` and `opening.open_cells` are the entrances. Each finds the reader of a path
in `formats/`, passes its result through `cleaning/`, and joins several with `samples/`.
"""
