"""An integrated thermal protection panel during re-entry (Villanueva, Haftka and Sankar 2014).

Heat flows in one dimension through a homogenised core between two lumped face sheets. The top
radiates and the bottom is insulated. The core is solved in its thermal modes, which decay exactly
over a time step, so only the top's radiation is stepped. All units are SI, angles in degrees.
"""

import numpy as np

Array = np.ndarray  # an entry a panel

START = 300.0  # K
RADIATION = 0.8 * 5.670374e-8  # emissivity times the Stefan-Boltzmann constant
FLUX_FACTOR = 1.153  # the only fitted number: it gives 24.7 kg/m² at a margin of 48.9 K
MODES = 7
STEP = 37.5  # s; every phase is a whole number of steps

# An assumed Shuttle-like load. Each phase: seconds, heat flux at its start and at its
# end (W/m²), ambient temperature (K), convection (W/m²K).
HEATING = [
    (450, 0, 34_069, 213, 0.0),
    (1125, 34_069, 39_748, 243, 0.0),
    (600, 39_748, 0, 273, 0.0),
]
COOLING = (150, 0, 0, 295, 6.5)  # repeated until every panel has passed its peak
LONGEST_COOLING = 1000  # repeats


def mass(
    web_thickness: Array,
    bottom_thickness: Array,
    foam_thickness: Array,
    top_thickness: Array,
    half_cell_length: Array,
    corrugation_angle: Array,
    titanium_density: Array,
    beryllium_density: Array,
) -> Array:
    """Return the mass per area in kg/m² (the paper's Eq. 1, which leaves out the foam)."""
    webs = _web_fraction(web_thickness, half_cell_length, corrugation_angle) * foam_thickness
    return titanium_density * (top_thickness + webs) + beryllium_density * bottom_thickness


def temperature_rise(
    web_thickness: Array,
    bottom_thickness: Array,
    foam_thickness: Array,
    top_thickness: Array,
    half_cell_length: Array,
    corrugation_angle: Array,
    titanium_density: Array,
    titanium_conductivity: Array,
    titanium_specific_heat: Array,
    beryllium_density: Array,
    beryllium_conductivity: Array,  # in the paper's list, but a lumped sheet ignores it
    beryllium_specific_heat: Array,
    foam_density: Array,
    foam_conductivity: Array,
    foam_specific_heat: Array,
) -> Array:
    """Return the bottom face sheet's peak temperature rise in K."""
    webs = _web_fraction(web_thickness, half_cell_length, corrugation_angle)
    titanium = titanium_density * titanium_specific_heat
    core = (webs * titanium + (1 - webs) * foam_density * foam_specific_heat) * foam_thickness
    conductance = (webs * titanium_conductivity + (1 - webs) * foam_conductivity) / foam_thickness
    top = titanium * top_thickness
    bottom = beryllium_density * beryllium_specific_heat * bottom_thickness
    panels = np.broadcast_arrays(top, core, bottom, conductance)
    return _peak_rise(*(values.ravel() for values in panels)).reshape(panels[0].shape)


def peak_temperature(**variables: Array) -> Array:
    """Return the peak temperature, which the errors multiply in the 2010 and 2011 papers."""
    return START + temperature_rise(**variables)


def _web_fraction(thickness: Array, half_cell_length: Array, angle: Array) -> Array:
    return thickness / (half_cell_length * np.sin(np.radians(angle)))


def _modes(
    top: Array, core: Array, bottom: Array, conductance: Array
) -> tuple[Array, Array, Array]:
    """Return each mode's decay rate, its gain from heat into the top, and its bottom value.

    A mode is cos(w x + atan(a w)) over the depth x from 0 to 1, scaled to be 1 at the top.
    The first three arguments are heat capacities per area; a and b are relative to the core's.
    """
    a, b = top / core, bottom / core
    order = np.arange(1, MODES)[:, None]
    w = np.pi * (order - 1) + 1 / np.sqrt(1 + a + b)
    for _ in range(6):  # Newton's method on the two boundary conditions
        slope = 1 + a / (1 + (a * w) ** 2) + b / (1 + (b * w) ** 2)
        w -= (w + np.arctan(a * w) + np.arctan(b * w) - np.pi * order) / slope
    at_top, at_bottom = 1 / (1 + (a * w) ** 2), 1 / (1 + (b * w) ** 2)  # squared amplitudes
    gain = 2 * at_top / (core * (1 + a * at_top + b * at_bottom))
    shape = (-1.0) ** order * np.sqrt(at_bottom / at_top)
    rate = conductance / core * w**2
    # The last mode stands for all faster ones too: together they give the exact steady gradient.
    resistance = (b * b + b + 1 / 3) / (1 + a + b) ** 2 / conductance
    boost = (resistance - (gain / rate)[:-1].sum(axis=0)) * rate[-1] / gain[-1]
    gain[-1] *= boost
    shape[-1] /= boost
    return (
        np.vstack([np.zeros_like(a), rate]),
        np.vstack([1 / (top + core + bottom), gain]),
        np.vstack([np.ones_like(a), shape]),
    )


def _step_weights(rate: Array, gain: Array) -> tuple[Array, Array, Array]:
    """Return each mode's decay over a step, and its gain from the heat flux at the two ends."""
    exponent = np.maximum(rate * STEP, 1e-5)  # the uniform mode, with no decay, is the limit
    mean = -np.expm1(-exponent) / exponent
    late = (1 - mean) / exponent
    return np.exp(-rate * STEP), gain * STEP * (mean - late), gain * STEP * late


def _peak_rise(top: Array, core: Array, bottom: Array, conductance: Array) -> Array:
    """Step through the heating and the cooling, and return the bottom's highest rise."""
    rate, gain, at_bottom = _modes(top, core, bottom, conductance)
    state = np.zeros_like(rate)  # each mode's amplitude
    surface = np.full_like(top, START)  # the top's temperature
    history = []  # the bottom's rise at each step
    decay, early, late = _step_weights(rate, gain)
    rise_per_flux = late.sum(axis=0)  # of the surface, within one step
    radiating = 3 * RADIATION * rise_per_flux
    late_at_bottom = (at_bottom * late).sum(axis=0)
    # `state` is without the gain from the latest flux, which so needs adding only once a step.
    carried = late * decay + early
    net = np.zeros_like(top)  # the heat flux into the top, less its losses
    for seconds, first, last, ambient, convection in HEATING + [COOLING] * LONGEST_COOLING:
        supply = FLUX_FACTOR * np.linspace(first, last, round(seconds / STEP) + 1)
        supply += RADIATION * ambient**4 + convection * ambient
        net_before = net
        net = supply[0] - RADIATION * (surface * surface) ** 2 - convection * surface
        state += late * (net_before - net)
        linear = 0.75 * (1 + rise_per_flux * convection)
        for flux in supply[1:]:
            state *= decay
            state += carried * net
            unheated = START + state.sum(axis=0)
            without_losses = unheated + rise_per_flux * flux
            # The radiation is implicit: Newton steps from the last surface temperature.
            for _ in range(2):
                cubic = radiating * surface * surface * surface
                surface = 0.75 * (without_losses + cubic * surface) / (linear + cubic)
            net = (surface - unheated) / rise_per_flux
            if last <= first:  # the bottom cannot peak while the heating grows
                history.append(np.einsum("ij,ij->j", at_bottom, state) + late_at_bottom * net)
        if first == last and not np.any(history[-1] > history[-2]):
            break
    return _parabola_top(np.array(history))


def _parabola_top(history: Array) -> Array:
    """Return the peak between time steps, which is smooth in the design; NaN if it was missed."""
    highest = history.argmax(axis=0)
    middle = np.clip(highest, 1, len(history) - 2)
    before, at, after = (history[middle + k, np.arange(len(middle))] for k in (-1, 0, 1))
    peak = at + (after - before) ** 2 / (8 * (2 * at - before - after))
    return np.where(highest == middle, peak, np.nan)
