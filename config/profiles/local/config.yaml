# One machine. To keep the jobs within its memory, add --resources mem_mb=16000 gpu=1 or the like.
cores: all
resources: {gpu: 1}  # the number of jobs that may use the card at once
keep-going: true
rerun-incomplete: true
