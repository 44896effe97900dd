"""What a run consists of, worked out before any job. Nothing here imports a numerical library."""
