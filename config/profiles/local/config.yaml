# One machine. The jobs keep within its memory. To give them less, add --resources mem_mb=16000 gpu=1.
cores: all
resources: {gpu: 1}  # the number of jobs that may use the card at once
keep-going: true
rerun-incomplete: true
