"""The colours of the plots, and the limits on the names in them."""

# These three are from Okabe and Ito's palette, which colour-blind readers tell apart.
BLUE = "#0072B2"
RED = "#D55E00"
PURPLE = "#CC79A7"
LIGHT_GREY = "#CCCCCC"

MAX_NAMED_GROUPS = 20  # in a legend or along an axis; more names could not be read
MAX_NAME_LENGTH = 24  # characters, beyond which a name would crowd out its panel
