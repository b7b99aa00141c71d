"""Estimates from a few measurements: conservative p_f, basis values, model errors, test plans."""

from redesign_opt.measurements.basis.conditions import ConditionBasisValues, basis_by_condition
from redesign_opt.measurements.basis.values import Basis, BasisValues, basis_values
from redesign_opt.measurements.distributions.models import ModelFit
from redesign_opt.measurements.distributions.normal import samples_needed
from redesign_opt.measurements.elements.planning import Plan, Plans, plan_tests
from redesign_opt.measurements.elements.strength import ElementStrength, Uncertain, element_strength
from redesign_opt.measurements.model_error.learning import LearntModelError, learn_model_error
from redesign_opt.measurements.pf.comparison import EstimatorRecord, compare_estimators
from redesign_opt.measurements.pf.estimate import PfEstimate, estimate_pf
from redesign_opt.measurements.samples import Sample, read_sample

__all__ = [
    "Basis",
    "BasisValues",
    "ConditionBasisValues",
    "ElementStrength",
    "EstimatorRecord",
    "LearntModelError",
    "ModelFit",
    "PfEstimate",
    "Plan",
    "Plans",
    "Sample",
    "Uncertain",
    "basis_by_condition",
    "basis_values",
    "compare_estimators",
    "element_strength",
    "estimate_pf",
    "learn_model_error",
    "plan_tests",
    "read_sample",
    "samples_needed",
]
