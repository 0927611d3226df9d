"""The kernels that advance the cells of the pipes.

A pipe is a row of cells, each one time step of travel long. It stores the two characteristic variables, H + BQ going
right and H - BQ going left. They meet at the middle of each cell, where their difference drives the friction and their
sum drives cavities and creep. Both are solved implicitly, so a cell never adds energy, whatever the time step.

Beyond plain friction, cells work in single precision. Three things keep that accurate: they hold only the change from
the steady state, no formula subtracts two large numbers to find a small one, and what rounding leaves out of a wave is
carried over to the next.
"""

from typing import Any, NamedTuple

import numpy as np

from analysis.solver.compiled import records as at
from analysis.solver.compiled.cavities import grow_cavity
from analysis.solver.compiled.jit import compiled, inlined, merged
from analysis.solver.compiled.lanes import (
    Lanes,
    any_below,
    any_outside,
    data_of,
    find_piece,
    larger,
    load,
    look_up,
    magnitude,
    multiply_add,
    shift_left,
    shift_right,
    single,
    smaller,
    spread,
    store,
    where_below,
    with_sign,
)
from analysis.solver.compiled.records import (
    HISTORY_TERMS,
    LANES,
    LEFT,
    PLAIN_BLOCK,
    RIGHT,
    SLOW_STEPS,
    SLOW_TERMS,
    Cells,
    Physics,
    Singles,
)
from recordings.recording import Floats

_DEFAULT = Physics(history=True, separates=True, strains=0)
_SETTLING_ROUNDS = 4
_TRACE = 1e-20  # added to what would else decay into subnormal numbers, which are slow


class _Row(NamedTuple):
    """What the kernel needs of `Cells`, with pointers for its arrays."""

    states: Any
    block_size: int
    constants: Any
    places: Any
    friction: Any
    fine: bool


@inlined
def _read_piece(cells: Cells | _Row, here: int, laws: int, drive: Lanes) -> None:
    """Give each cell the piece of its table that holds its `drive`. It keeps that, and seldom needs another.

    Where the yield stress holds the liquid still, the loss is the whole drive. A piece from zero serves both signs.
    """
    states, constants, size = cells.states, cells.constants, magnitude(drive)
    hold, first_end = load(constants, laws + at.HOLD), load(constants, laws + at.FIRST_END)
    knot, end, overlap, number = find_piece(larger(size - hold, 0.0), first_end, load(constants, laws + at.FINE_START))
    loss, slope, bend = look_up(cells.friction, load(constants, laws + at.TABLE), number)
    sign = with_sign(single(spread(1.0)), drive)
    loss, slope = loss - overlap * (slope - overlap * bend), slope - overlap * bend * 2.0
    start = where_below(size, hold, 0.0, hold + (knot - overlap))
    end = where_below(size, hold, hold, hold + (end + overlap)) * sign
    other_end = where_below(start, _TRACE, 0.0 - end, start * sign)
    store(states, here + at.LEAST_DRIVE, smaller(end, other_end))
    store(states, here + at.MOST_DRIVE, larger(end, other_end))
    store(states, here + at.KNOT, start * sign)
    store(states, here + at.AT_KNOT, where_below(size, hold, 0.0, hold + loss) * sign)
    store(states, here + at.SLOPE, where_below(size, hold, 1.0, slope))
    store(states, here + at.BEND, where_below(size, hold, 0.0, bend))


@inlined
def _wall_loss(states: Singles, here: int, drive: Lanes) -> Lanes:
    """The whole loss to steady friction, which with 2BQ makes up the `drive`."""
    beyond = drive - load(states, here + at.KNOT)
    slope = load(states, here + at.SLOPE) + magnitude(beyond) * load(states, here + at.BEND)
    return load(states, here + at.AT_KNOT) + beyond * slope


@inlined
def round_steady_loss(cells: Cells, laws: int) -> None:
    """Round it as the kernel does, so that rounding alone sets nothing moving. A real misfit stays."""
    exact = load(cells.constants, laws + at.STEADY_LOSS)
    drive = load(cells.constants, laws + at.STEADY_DRIVE)
    _read_piece(cells, 0, laws, drive)  # the first block is spare
    found, room = _wall_loss(cells.states, 0, drive), magnitude(exact) * 1e-6
    store(cells.constants, laws + at.STEADY_LOSS, smaller(larger(found, exact - room), exact + room))


@inlined
def _age(cells: _Row, here: int, laws: int, first: int, end: int, change: Lanes, drag: Lanes) -> Lanes:
    """Age these terms of the history and take in a change of flow. Add to the `drag` what they give without that."""
    for term in range(first, end):
        place, weights = here + at.HISTORY + term * LANES, laws + at.WEIGHTS + 2 * term * LANES
        earlier = load(cells.states, place)
        store(cells.states, place, earlier * load(cells.constants, weights) + change)
        drag = drag + earlier * load(cells.constants, weights + LANES)
    return drag


@inlined
def _age_slow_terms(cells: _Row, first: int, end: int) -> None:
    """They take in the change of flow since they were last aged."""
    states, constants = cells.states, cells.constants
    for block in range(first, end):
        here, laws = block * cells.block_size, cells.places[block] + 0
        flow = load(states, here + at.FLOW)
        since = flow - load(states, here + at.SLOW_FLOW) + _TRACE
        drag = _age(cells, here, laws, 0, SLOW_TERMS, since, since * load(constants, laws + at.TAKEN_GAIN))
        store(states, here + at.SLOW_DRAG, drag - flow * load(constants, laws + at.SLOW_GAIN))
        store(states, here + at.SLOW_FLOW, flow)


@inlined
def _remember(cells: _Row, here: int, laws: int, before: Lanes, change: Lanes) -> None:
    """Find the next step's drag. The `change` of flow is known last, so as little as possible waits for it."""
    states = cells.states
    if cells.fine:
        drag = load(states, here + at.SLOW_DRAG) + before * load(cells.constants, laws + at.SLOW_GAIN)
    else:
        drag = _age(cells, here, laws, 0, SLOW_TERMS, change, single(spread(-0.0)))
    drag = _age(cells, here, laws, SLOW_TERMS, HISTORY_TERMS, change, drag)
    store(states, here + at.FLOW, before + change)
    store(states, here + at.DRAG, drag + change * load(cells.constants, laws + at.GAIN))


@inlined
def _rub(cells: _Row, physics: Physics, here: int, laws: int, difference: Lanes) -> Lanes:
    """The head lost in each cell."""
    states, constants = cells.states, cells.constants
    drag, steady = load(states, here + at.DRAG), load(constants, laws + at.STEADY_LOSS)
    drive = difference + (load(constants, laws + at.STEADY_DRIVE) - drag)
    if any_outside(drive, load(states, here + at.LEAST_DRIVE), load(states, here + at.MOST_DRIVE)):
        _read_piece(cells, here, laws, drive)
    wall = _wall_loss(states, here, drive)
    if not physics.history:
        return wall - steady
    before, lag = load(states, here + at.FLOW), load(constants, laws + at.LAG)
    unhindered = (difference - before - (drag - steady)) - wall  # the change of 2BQ that the lag then lessens
    _remember(cells, here, laws, before, unhindered * (1.0 - lag) + _TRACE)
    return (wall + (drag - steady)) + unhindered * lag


@inlined
def _cavity_growth(states: Singles, constants: Singles, here: int, laws: int, head: Lanes) -> tuple[Lanes, Lanes]:
    """The rise in head that the cavity's growth gives, and the head with it."""
    floor, cavity, gas = load(states, here + at.FLOOR), load(states, here + at.CAVITY), load(constants, laws + at.GAS)
    growth, head, cavity = grow_cavity(head, floor, cavity, gas)
    largest = larger(cavity, load(states, here + at.MAX_CAVITY))
    near = larger(load(constants, laws + at.NEAR_FLOOR), cavity * (1 / at.NEGLIGIBLE_CAVITY))
    store(states, here + at.CAVITY, cavity)
    store(states, here + at.WAKE, floor + near)
    store(states, here + at.MAX_CAVITY, largest)
    return growth, head


@inlined
def settle_cavities(cells: Cells, here: int, laws: int) -> None:
    """Give a block's gas the volume that the kernel finds at the steady head, so that it sets nothing moving."""
    for _ in range(_SETTLING_ROUNDS):
        _cavity_growth(cells.states, cells.constants, here, laws, single(spread(0.0)))


@inlined
def _swell(cells: _Row, physics: Physics, here: int, laws: int, total: Lanes) -> Lanes:
    """What the creep of its wall and the growth of its cavity add to each cell's head, which is else half the total."""
    states, constants, terms = cells.states, cells.constants, HISTORY_TERMS if physics.history else 0
    strains, weights = here + at.HISTORY + terms * LANES, laws + at.WEIGHTS + 2 * terms * LANES
    head, swell = total * 0.5, single(spread(-0.0))
    if physics.strains:
        for term in range(physics.strains):
            swell = swell + load(states, strains + term * LANES) * load(constants, weights + 2 * term * LANES)
        swell = swell * 0.5 - (total + swell) * load(constants, laws + at.GIVE)
        head = head + swell
    if physics.separates and any_below(head, load(states, here + at.WAKE)):
        growth, head = _cavity_growth(states, constants, here, laws, head)
        swell = swell + growth
    for term in range(physics.strains):
        place, rate = strains + term * LANES, weights + 2 * term * LANES
        strain = load(states, place)
        store(states, place, strain + (head * load(constants, rate + LANES) - strain + _TRACE) * load(constants, rate))
    lowest, highest = load(states, here + at.LOWEST), load(states, here + at.HIGHEST)
    store(states, here + at.HEAD, head)
    if any_outside(head, lowest, highest):
        store(states, here + at.HIGHEST, larger(head, highest))
        store(states, here + at.LOWEST, smaller(head, lowest))
    return swell


@inlined
def _send(states: Singles, place: int, rest: int, wave: Lanes, change: Lanes) -> None:
    sent = wave + change
    store(states, place, sent)
    store(states, rest, change - (sent - wave))


@inlined
def _sweep_full(cells: _Row, physics: Physics, first: int, end: int, from_start: float) -> None:
    states, size, before = cells.states, cells.block_size, single(spread(from_start))
    for block in range(first, end):
        here, laws = block * size, cells.places[block] + 0
        right, left = load(states, here + RIGHT), load(states, here + LEFT)
        before, right, left = right, shift_right(before, right), shift_left(left, load(states, here + size + LEFT))
        loss = _rub(cells, physics, here, laws, right - left)  # first, which is quicker with AVX2
        swell = _swell(cells, physics, here, laws, right + left)
        _send(
            states, here + RIGHT, here + at.RIGHT_REST, right, swell * 2.0 + load(states, here + at.RIGHT_REST) - loss
        )
        _send(states, here + LEFT, here + at.LEFT_REST, left, swell * 2.0 + load(states, here + at.LEFT_REST) + loss)


@compiled
def _sweep_plain(waves: Floats, first: int, end: int, from_start: float, one_pipe: bool) -> None:
    """Light square-law friction and nothing else."""
    friction = load(waves, first * PLAIN_BLOCK + at.PLAIN_FRICTION)
    before, following = spread(from_start), load(waves, first * PLAIN_BLOCK + LEFT)
    for here in range(first * PLAIN_BLOCK, end * PLAIN_BLOCK, PLAIN_BLOCK):
        right, left, following = load(waves, here + RIGHT), following, load(waves, here + PLAIN_BLOCK + LEFT)
        before, right, left = right, shift_right(before, right), shift_left(left, following)
        if not one_pipe:
            friction = load(waves, here + at.PLAIN_FRICTION)
        loss, size = friction * (right - left), magnitude(right - left)
        store(waves, here + RIGHT, right - loss * size)
        store(waves, here + LEFT, multiply_add(loss, size, left))
        total, lowest, highest = right + left, load(waves, here + at.TWICE_LOWEST), load(waves, here + at.TWICE_HIGHEST)
        if any_outside(total, lowest, highest):
            store(waves, here + at.TWICE_HIGHEST, larger(total, highest))
            store(waves, here + at.TWICE_LOWEST, smaller(total, lowest))


@compiled
def _sweep_singles(cells: _Row, physics: Physics, first: int, end: int, from_start: float, step: int) -> None:
    if cells.fine and step % SLOW_STEPS == 0:
        _age_slow_terms(cells, first, end)
    if physics == _DEFAULT:  # which is compiled by itself, with no choices left in its loop
        _sweep_full(cells, _DEFAULT, first, end, from_start)
    else:
        _sweep_full(cells, physics, first, end, from_start)


@merged
def sweep(cells: Cells, first: int, end: int, from_start: float, step: int, one_pipe: bool) -> None:
    """Advance the blocks from `first` up to `end` by one step. The wave from the other side is in the block `end`."""
    if cells.block_size == PLAIN_BLOCK:
        _sweep_plain(data_of(cells.plain), first, end, from_start, one_pipe)
    else:
        states, constants, friction = data_of(cells.states), data_of(cells.constants), data_of(cells.friction)
        row = _Row(states, cells.block_size, constants, data_of(cells.places), friction, cells.fine)
        _sweep_singles(row, cells.physics, first, end, from_start, step)


@inlined
def wave(cells: Cells, address: int) -> float:
    place = np.uint64(address)
    return float(cells.plain[place] if cells.block_size == PLAIN_BLOCK else cells.states[place])


@inlined
def set_wave(cells: Cells, address: int, value: float) -> None:
    if cells.block_size == PLAIN_BLOCK:
        cells.plain[np.uint64(address)] = value
    else:
        cells.states[np.uint64(address)] = value
