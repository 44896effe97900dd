"""The recipe of `embed`, and the correction of batches."""
