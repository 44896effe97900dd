"""The control that does not denoise at all."""

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    job.save_denoised(job.X.toarray())
