method("magic", label="MAGIC", family="diffusion", script="run_magic.py", slow=True)
