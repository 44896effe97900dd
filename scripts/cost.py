"""Print what the config will cost."""

from rmtspca.common.atomic import write_text

text = "\n".join(snakemake.params.lines)
write_text(snakemake.log[0], text + "\n")
print(text)
