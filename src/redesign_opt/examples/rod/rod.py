"""A steel tie rod, one metre long."""

STEEL_DENSITY = 7850e-9  # kg/mm³
LENGTH = 1000  # mm


def stress(load, area):
    """Axial stress in MPa, from a load in N and an area in mm²."""
    return load / area


def mass(area):
    """Mass in kg."""
    return STEEL_DENSITY * LENGTH * area
