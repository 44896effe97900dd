import sys

from rmtspca.model import genes

sys.modules[__name__] = genes
