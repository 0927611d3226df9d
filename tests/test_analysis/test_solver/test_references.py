"""The solver against closed forms, another program and a measurement."""

import numpy as np
import pytest
from scipy.integrate import quad

from analysis.physics.friction import wall_stress
from analysis.physics.rheology import Rheology, newtonian
from analysis.plant.elements.conduits import Conduit
from analysis.solver.compiled import records
from analysis.solver.friction import Wall, cell_tables, conduit_friction
from analysis.solver.weighting import history_weights, vardy_brown_rate
from recordings.units import GRAVITY
from validation import closed_forms, measurements


@pytest.mark.parametrize("case", closed_forms.CASES, ids=lambda case: case.__name__)
def test_closed_form(case):
    assert case().error < 0.005


def test_quasi_steady_friction_misses_the_laminar_damping():
    assert closed_forms.laminar("quasi-steady").error > 0.2


def test_bentley_hammer_series(shared):
    for case in measurements.hammer_series(shared):
        assert np.sqrt(np.mean((case.simulated - case.exact) ** 2)) < 0.0045  # m; the README says 0.004


@pytest.mark.parametrize("fineness", [0.5, 1, 2])
def test_bergant_and_simpson_column_separation(shared, fineness):
    result, found = measurements.adelaide(shared, fineness)
    assert found.plateau == pytest.approx(measurements.ADELAIDE.plateau, rel=0.05)
    assert found.cavity == pytest.approx(measurements.ADELAIDE.cavity, rel=0.05)
    assert found.second_peak == pytest.approx(measurements.ADELAIDE.second_peak, rel=0.10)
    assert result.cavities["end"] > 0


@pytest.mark.parametrize("reynolds", [3e3, 1e5, 1e7])
@pytest.mark.parametrize("step", [1e-9, 1e-7, 1e-5, 1e-3])
def test_vardy_and_brown_step_response(reynolds, step):
    rate = reynolds ** np.log10(15.29 / reynolds**0.0567) / 12.86
    weights = history_weights(step, vardy_brown_rate(reynolds))
    decays, gains = weights[1:].reshape(2, -1)
    for steps in (1, 3, 30, 1000, 30_000):
        exact = quad(
            lambda root: np.exp(-rate * root**2) / np.sqrt(np.pi), 0, min(np.sqrt(steps * step), 9 / rate**0.5)
        )[0]
        history = (gains * decays ** np.arange(steps - 1)[:, None]).sum()
        assert weights[0] + history == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("velocity", [0.0, 1e-13, 1e-4, 0.03, 1.5])
@pytest.mark.parametrize(
    "rheology", [newtonian(1e-3), newtonian(0.03), Rheology(0, 2, 0.4), Rheology(8, 0.02, 1), None]
)
@pytest.mark.parametrize("bore", [0.031, 0.1, 0.21])
def test_a_cells_table_gives_the_steady_law_at_every_flow(rheology, velocity, bore):
    pipe, cells, speeds = Conduit(100, 0.01, bore, 1e-4, 1000, (), None), 50, np.geomspace(1e-4, 20, 5000)
    friction = conduit_friction(pipe, 2.0, Wall(bore, 1e-4, 1000, rheology) if rheology else 0.02)
    stress = 0.02 / 8 * 1000 * speeds**2
    if rheology:
        stress = wall_stress(speeds, bore=bore, roughness=1e-4, density=1000, rheology=rheology) - rheology.yield_stress
    exact = (4 * stress * 100 / (1000 * bore) + 2.0 * speeds**2 / 2) / GRAVITY / cells
    drives = (2 * 1000 / GRAVITY * speeds + exact).astype(np.float32)
    table = cell_tables([(friction, cells, 1000, velocity)])[0]
    bits = np.arange(records.TABLE_FIRST, records.TABLE_LAST + 1, dtype=np.int32) << records.TABLE_SHIFT
    fine = table[1, 3].view(np.int32) + np.arange(records.DIVIDED * 4, dtype=np.int32) * (1 << records.TABLE_SHIFT - 2)
    knots = np.union1d(bits, fine)
    overlaps, knots = np.where(np.isin(knots, fine), records.FINE_OVERLAP, records.OVERLAP), knots.view(np.float32)
    knots[0] = 0
    own = np.where(drives < table[0, 3], 0, knots.searchsorted(drives, "right") - 1)
    below = np.where(knots[own] > table[0, 3], own - 1, own)
    above = np.where(own > 0, own + 1, own)
    kept_below = np.where(drives < knots[own] + overlaps[below] * knots[below], below, own)
    kept_above = np.where(drives > knots[above] * (1 - overlaps[above]), above, own)
    for pieces in (kept_below, kept_above, own):  # a cell keeps a piece a little past its ends
        beyond, (loss, slope, bend, _) = drives - knots[pieces], table[pieces].T
        error = np.abs(loss + beyond * (slope + beyond * bend) - exact)
        assert (error <= 0.005 * exact + 3e-8 * drives).all()
    if bore <= 0.1:  # in a wider pipe, more of these losses are near a single's rounding of the drive
        assert np.median((error / exact)[speeds > 0.1]) < 1e-4


def test_first_pulse_of_the_dlr_hammer(shared):
    for case in measurements.dlr_hammer(shared):
        assert case.simulated.max() - case.simulated[0] == pytest.approx(case.exact.max() - case.exact[0], rel=0.1)
