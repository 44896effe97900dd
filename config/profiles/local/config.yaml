# One machine. To keep the jobs within its memory, add --resources mem_mb=16000 or the like.
cores: all
keep-going: true
rerun-incomplete: true
