"""Estimates from a few measurements: conservative p_f, basis values and test planning."""

from redesign_opt.measurements.basis import Basis, BasisValues, basis_values
from redesign_opt.measurements.comparison import EstimatorRecord, compare_estimators
from redesign_opt.measurements.estimate import PfEstimate, estimate_pf
from redesign_opt.measurements.models import ModelFit
from redesign_opt.measurements.normal import samples_needed
from redesign_opt.measurements.planning import Plan, Plans, plan_tests
from redesign_opt.measurements.strength import ElementStrength, Uncertain, element_strength

__all__ = [
    "Basis",
    "BasisValues",
    "ElementStrength",
    "EstimatorRecord",
    "ModelFit",
    "PfEstimate",
    "Plan",
    "Plans",
    "Uncertain",
    "basis_values",
    "compare_estimators",
    "element_strength",
    "estimate_pf",
    "plan_tests",
    "samples_needed",
]
