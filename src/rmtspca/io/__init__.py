"""Reading counts and labels from files, and storing a fit.

`counts.read_counts` and `opening.open_cells` are the entrances. Each finds the reader of a path
in `formats/`, passes its result through `cleaning/`, and joins several with `samples/`.

Throughout, a *feature* is whatever a file counts: a gene, an antibody, a peak or a probe. A *place*
is a position, as of a column in a table, or if it is text a path in an AnnData, as "layers/counts".
"""
