"""The cantilever's mass. Its deflection comes from CalculiX, by beam.inp."""

STEEL_DENSITY = 7850e-9  # kg/mm³
LENGTH = 1000  # mm, as in beam.inp


def mass(width: float, height: float) -> float:
    """Mass in kg, from the section in mm."""
    return STEEL_DENSITY * LENGTH * width * height
