"""Copy the part of a run that is committed."""

import shutil

from rmtspca.common.atomic import atomic_path

for source, target in zip(snakemake.input, snakemake.output, strict=True):
    with atomic_path(target) as draft:
        shutil.copyfile(source, draft)
