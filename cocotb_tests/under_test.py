"""The design of a bench that needs more than its module's parameters. Its formats take seconds."""

from common import SETTINGS

from rsse.design import design_from_options
from rsse.fixed import formats_of

DESIGN = design_from_options(SETTINGS["design"])
FORMATS = formats_of(DESIGN)
