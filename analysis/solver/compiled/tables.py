"""Reading the tables that all elements keep in one array."""

from analysis.solver.compiled.jit import compiled, entry, inlined, merged
from analysis.solver.compiled.records import DIVIDED, FINE_PARTS, TABLE_SIZE, UNBOUNDED, Record, Records, Singles
from recordings.recording import Floats

_OCTAVE = 16  # points of a friction table
_BEFORE_BEND = 2  # of the pieces that are divided


@compiled
def _read(tables: Floats, start: int, x: float) -> tuple[float, float]:
    """The value of a broken line, and the x up to which it keeps that value."""
    count = int(tables[start])
    low, high = start + 1, start + count
    if x <= tables[low]:
        return tables[low + count], tables[low]
    if x > tables[high]:
        return tables[high + count], UNBOUNDED
    while high - low > 1:
        middle = (low + high) >> 1
        if tables[middle] < x:
            low = middle
        else:
            high = middle
    share, rise = (x - tables[low]) / (tables[high] - tables[low]), tables[high + count] - tables[low + count]
    return tables[low + count] + share * rise, x if rise else tables[high]


@inlined
def interpolate(tables: Floats, start: int, x: float) -> float:
    """A broken line stored as (count, xs, ys), level beyond its ends. At a jump it has the earlier value."""
    return _read(tables, start, x)[0]


@inlined
def follow_schedule(link: Record, time: float, tables: Floats) -> bool:
    """Bring the link's `setting` up to `time`, and tell whether it may have changed."""
    if time < link.next_move:
        return False
    link.setting, link.next_move = _read(tables, link.schedule, time)
    return True


@entry
def tabulate_friction(
    tables: Singles, laws: Records, velocities: Floats, stresses: Floats, points: Floats, work: Floats
) -> None:
    """Fill each table with a cell's loss against (2BQ + that loss). Tabulating this inverse makes friction implicit.

    `points` holds the ends and middles of the pieces, were all of them fine. `work` is three lines of working space.
    """
    drives, ratios, values = work[0], work[1], work[2]
    end = slope = bend = fine_start = 0.0
    for index in range(len(laws)):
        law = laws[index]
        if not law.as_before:
            row = _sharpest_bend(stresses[law.curve])
            sharpest = _on_curve(law, velocities[row], stresses[law.curve, row])[0]
            fine_start = _choose_points(points, sharpest, drives)
            _invert(law, velocities, stresses[law.curve], drives, ratios)
            end, slope, bend = _first_piece(drives, ratios)
        for point in range(len(drives)):
            values[point] = ratios[point] * drives[point]
        table, drive = tables[index], law.per_velocity * law.velocity + law.loss
        table[0, 1] = max(law.loss / drive - drive * bend, 0.0) if 0 < drive < end else slope
        table[0, 2], table[0, 3], table[1, 3] = bend, end, fine_start
        _fill_pieces(table, drives, values, drive, law.loss)


@inlined
def _sharpest_bend(stresses: Floats) -> int:
    """The row at which their logarithm turns up most; the first if it is straight, but for rounding."""
    found, most = 0, 1 + 1e-6
    for row in range(2, len(stresses) - 2, 2):
        if stresses[row - 2] * stresses[row + 2] > most * stresses[row] ** 2:
            found, most = row, stresses[row - 2] * stresses[row + 2] / stresses[row] ** 2
    return found


@merged
def _choose_points(points: Floats, sharpest: float, drives: Floats) -> float:
    """Those of whole pieces, and all of them around the drive of the `sharpest` bend. Returns where these begin."""
    whole, start = 2 * FINE_PARTS, 0
    while start + DIVIDED * whole < len(points) - 1 and points[start + (_BEFORE_BEND + 1) * whole] <= sharpest:
        start += whole
    source = 0
    for point in range(len(drives)):
        drives[point] = points[source]
        source += 1 if start <= source < start + DIVIDED * whole else FINE_PARTS
    return points[start]


@merged
def _invert(law: Record, velocities: Floats, stresses: Floats, drives: Floats, ratios: Floats) -> None:
    """Find the loss over each drive."""
    below, low = _on_curve(law, velocities[0], stresses[0])
    (above, high), row = _on_curve(law, velocities[1], stresses[1]), 1
    for point in range(len(drives)):
        while row < len(velocities) - 1 and above < drives[point]:
            row, below, low = row + 1, above, high
            above, high = _on_curve(law, velocities[row], stresses[row])
        drive = min(max(drives[point], below), above)
        shares = low * above * (above - drive) + high * below * (drive - below)
        ratios[point] = shares / (below * above * (above - below))


@merged
def _fill_pieces(table: Singles, drives: Floats, values: Floats, drive: float, loss: float) -> None:
    """All but the first. They are made exact at this steady drive and loss."""
    for point in range(2, 2 * TABLE_SIZE, 2):
        beyond = drive - drives[point]
        if 0 <= beyond < drives[point + 2] - drives[point] and loss > 0:
            start, slope, bend = _parabola(drives, values, point)
            for each in range(point, point + 3):
                values[each] *= loss / (start + beyond * (slope + beyond * bend))
    for piece in range(1, TABLE_SIZE):
        table[piece, 0], table[piece, 1], table[piece, 2] = _parabola(drives, values, 2 * piece)


@inlined
def _on_curve(law: Record, velocity: float, stress: float) -> tuple[float, float]:
    """2BQ + the loss, and the loss."""
    loss = law.square * velocity**2 + law.per_stress * stress
    return law.per_velocity * velocity + loss, loss


@inlined
def _first_piece(x: Floats, ratios: Floats) -> tuple[float, float, float]:
    """The end, slope and square term of the longest parabola from zero that fits. A flow near zero then stays in it."""
    found = x[2], ratios[2], 0.0
    for last in range(4 * _OCTAVE, len(x), _OCTAVE // 4):
        early = last - 2 * _OCTAVE
        bend = (ratios[last] - ratios[early]) / (x[last] - x[early])
        slope = max(ratios[last] - bend * x[last], 0.0)
        for point in (0, last - 4 * _OCTAVE, last - _OCTAVE, last - _OCTAVE // 4):
            if abs(slope + bend * x[point] - ratios[point]) > 1e-5 * ratios[point] + 1e-8:
                return found
        found = x[last], slope, bend
    return found


@inlined
def _parabola(x: Floats, y: Floats, first: int) -> tuple[float, float, float]:
    """Through three evenly spaced points: its value, slope and square term at the first."""
    inverse = 1 / (x[first + 2] - x[first])
    bulge = 2 * (y[first] - 2 * y[first + 1] + y[first + 2])
    return y[first], (y[first + 2] - y[first] - bulge) * inverse, bulge * inverse * inverse
