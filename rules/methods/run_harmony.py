"""scanpy's recipe, then Harmony at its defaults."""

import harmonypy
import scanpy
from scanpy_steps import add_pca, variable_logs

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata = variable_logs(job)
    if job.settings["scale"]:
        scanpy.pp.scale(adata, max_value=10)
    add_pca(job, adata)
    harmony = harmonypy.run_harmony(
        adata.obsm["X_pca"], adata.obs, "batch", verbose=False, random_state=job.seed
    )
    job.save(harmony.Z_corr)
