"""The names that a method's script and the job around it agree on."""

JOB_VARIABLE = "RMTSPCA_JOB"
REPORT_FILE = "report.json"
CURVE_FILE, SCALING_FILE = "_curve.npz", "_scaling.npz"
# By the placeholder of `method(...)` that names it.
INPUT_FILES = {
    "matrix": "matrix.mtx",
    "cells": "cells.txt",
    "genes": "genes.txt",
    "size_factors": "size_factors.txt",
    "h5ad": "cells.h5ad",
    "full_matrix": "full_matrix.mtx",
    "full_cells": "full_cells.txt",
    "full_h5ad": "full_cells.h5ad",
}
