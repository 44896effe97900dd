import sys

from rmtspca.model import spectrum

sys.modules[__name__] = spectrum
