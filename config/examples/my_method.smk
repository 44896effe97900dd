# Every .smk file in rules/methods/ is found by itself. docs/adding-a-method.md lists all the fields.
method(
    "my_method",
    label="Square root + PCA",
    family="my methods",  # sets the colour in Figure 3
    input="counts",  # or "log_normalised"
    script="my_method.py",  # beside this file. Changing it reruns the method
    # Any shell command. The workflow fills in the braces, and quotes what it puts there.
    command="{python} {script} {matrix} {cells} {size_factors} {rank} {seed} {embedding}",
    threads=1,
    mem_mb=2000,
    runtime=10,  # minutes
)
