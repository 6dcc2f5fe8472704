"""Expected discounted penalties at ruin, and the time and depth of ruin that follow from them."""

from ruinsym._methods.gerber_shiu.quadrature import PenaltyQuadrature
from ruinsym._methods.gerber_shiu.rational import PenaltyClosedForm, PenaltyInversion
from ruinsym._methods.gerber_shiu.simulated import PenaltySimulation

METHODS = (PenaltyClosedForm, PenaltyInversion, PenaltyQuadrature, PenaltySimulation)
