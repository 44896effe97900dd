usage:
  mandatory-flags:
    desc: >-
      The package rmtspca must be installed beside Snakemake, with its `workflow` extra. Only sctransform needs conda.
      The workflow builds its other environments itself.
    flags: --scheduler greedy
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
    report: true
