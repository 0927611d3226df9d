"""The flat arrays that a plant is packed into."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.solver.compiled.jit import singles_in_register
from recordings.recording import Floats

Record = Any
"""One row of a structured array."""
Records = NDArray[Any]
Singles = NDArray[np.float32]

UNBOUNDED = 1e30
STEADY = 1e12  # the time step at which every law becomes its steady form

# The cells of all pipes lie end to end, in blocks. Each field of a block has one lane for each of its cells.
LANES = singles_in_register()  # with more, the kernels would run out of registers


def _fields(count: int) -> range:
    return range(0, count * LANES, LANES)


# A plain run holds doubles: the waves that leave a cell and twice its extremes of head, in m; and in 1/m its loss over
# the square of the difference of its waves.
RIGHT, LEFT, TWICE_HIGHEST, TWICE_LOWEST, PLAIN_FRICTION, PLAIN_BLOCK = _fields(6)
# The lane of each of its cells. The even ones fill one register and the odd another, so half of a shift costs nothing.
PLAIN_LANES = tuple(cell % 2 * LANES // 2 + cell // 2 for cell in range(LANES))

# Any other run holds singles, in m. Waves, heads and flows are changes from the steady state.
(
    RIGHT_REST,  # what rounding left out of the last wave to the right, which the next one takes along
    LEFT_REST,
    HEAD,
    HIGHEST,
    LOWEST,
    FLOOR,  # the head at which the liquid boils
    CAVITY,  # volume x impedance x (0.5 - GIVE) / time step
    MAX_CAVITY,
    WAKE,  # the head above which the cavity is too small to matter, and is left as it is
    LEAST_DRIVE,  # the drives between which the piece of the friction table that the cell last read holds
    MOST_DRIVE,
    KNOT,  # the drive at which that piece begins, with its sign
    AT_KNOT,  # the loss there
    SLOPE,  # its linear term, a pure number
    BEND,  # its square term, in 1/m
    FLOW,  # 2BQ
    DRAG,  # the loss that the history of the flow adds in the next step
    SLOW_FLOW,  # FLOW when the slow terms of that history were last aged
    SLOW_DRAG,  # their part of DRAG, less SLOW_GAIN x FLOW
    HISTORY,  # the terms of that history, if friction is unsteady, and then the strains of creep
) = _fields(22)[2:]  # after RIGHT and LEFT
NEGLIGIBLE_CAVITY = 1e-4  # as a share of its head above the floor; it slows a wave by half that share
HISTORY_TERMS = 8
SLOW_TERMS, SLOW_STEPS = 5, 8  # on a fine grid, that many terms hardly fade in that many steps, and are aged only then

# The constants of a cell's laws, also singles. Like blocks in a row share them.
(
    TABLE,  # the number of the first piece of its friction table, as the bits of an integer
    FIRST_END,  # m, where that piece ends
    FINE_START,  # m, where its fine pieces begin
    HOLD,  # m that the yield stress holds
    STEADY_DRIVE,  # m, the difference of the arriving waves in the steady state
    STEADY_LOSS,  # m, the loss then
    GIVE,  # the share of the sum of the waves that creep takes from the head at once
    GAS,  # m2: (head - floor) x cavity, which is constant
    NEAR_FLOOR,  # m above the floor, beyond which its gas is a NEGLIGIBLE_CAVITY
    LAG,  # the share of a change of flow that unsteady friction holds back at once
    GAIN,  # the drag of this step's change of flow in the next
    SLOW_GAIN,  # that of an earlier change in the slow terms, until they take it in
    TAKEN_GAIN,  # and once they have
    WEIGHTS,  # (decay, decay x gain) for each term of the history, and then (rate, compliance ratio) for each strain
) = _fields(14)

BATCH = 8  # steps for which the middle of a long pipe may lag its ends

# A cell's friction table has 8 parabolas in each octave, from 2**-20 m to 2**14 m. A single's leading bits number them.
# The first reaches from zero as far as one parabola fits, over any others. Friction bends sharply where the transition
# to turbulence begins, so a few pieces there are each divided into four fine ones.
TABLE_SHIFT = 23 - 3
TABLE_FIRST = (127 - 20) << 3
TABLE_LAST = TABLE_FIRST + (34 << 3) - 1
DIVIDED, FINE_PARTS = 6, 4
TABLE_SIZE = TABLE_LAST + 1 - TABLE_FIRST + DIVIDED * (FINE_PARTS - 1)
# A cell keeps a piece, and a fine one, past either end by this share of its knot, so a block's cells change together.
OVERLAP, FINE_OVERLAP = 0.02, 0.004

# A conduit's friction curve holds ln(stress) at even steps of ln(velocity), from 1e-7 m/s to 100 m/s.
CURVE_SIZE = 1600
CURVE_FIRST = float(np.log(1e-7))
CURVE_STEP = float(np.log(1e9)) / (CURVE_SIZE - 1)

SUTER_SIZE = 1440  # intervals in a pump's four-quadrant tables

# The kinds of link. A RESISTANCE has only `linear` and `linear_back`, no bounds, and no extremes of flow.
RESISTANCE, VALVE, CONDUIT, DISC, CURVE_CHECK, PUMP, CAVITY_PUMP = range(7)
AIR_VESSEL, SURGE_TANK, AIR_VALVE, BACKWASH, DEMAND = range(7, 12)

REGULATOR, PID, ACTION = range(3)  # the kinds of control
WAITING, RUNNING, ENDED = range(3)  # and their states; one that is running moves its link


def _record(*lines: str) -> np.dtype[Any]:
    """Slots hold floats, except on a line that begins with "int". One that points into the tables is 0 for none."""
    slots = [(name, np.uint32 if line.startswith("int ") else float) for line in lines for name in line.split()]
    return np.dtype(sorted((slot for slot in slots if slot[0] != "int"), key=lambda slot: slot[1] is float), True)


class Nodes(NamedTuple):
    """One array for each slot, which in a run has room after it to fill a block of lanes."""

    fixed: Floats  # 1 where the head is given
    lone: Floats  # 1 where only pipes set it
    schedule: Floats  # the table in time of a given head, or else of the demand
    head: Floats  # m, piezometric
    last_head: Floats  # m, a step ago
    max_head: Floats
    min_head: Floats
    max_change: Floats  # m, of the head in one step
    demand: Floats  # m3/s drawn off
    drive: Floats  # m3/s that the pipes and the storage would bring at zero head, less the demand
    outflow: Floats  # m3/s into its links
    surplus: Floats  # m3/s, which with the drive is what does not balance at the last head
    rise: Floats  # m, of the head in the nodal step
    storage: Floats  # m2/s: compliance / time step
    admittance: Floats  # m2/s: that and the pipes' admittance
    impedance: Floats  # s/m2: one over that; 0 where the head is given
    stiffness: Floats  # s/m2: -d head / d outflow, with the cavity as it is now
    floor: Floats  # m, the head at which the liquid boils; -UNBOUNDED where the column never separates
    gas: Floats  # m2: (head - floor) x cavity, which is constant
    per_gas: Floats  # one over that, or 0 with no gas
    cavity: Floats  # m: volume x impedance / time step
    next_cavity: Floats  # the same, while the step is being solved
    max_cavity: Floats


# A link's law in one step is: loss of head = offset + linear q + square q |q| + hold sign(q) + what its kind adds.
LINK = _record(
    "int kind start end",  # one of the kinds above, and its two nodes
    "int pinned",  # it keeps its flow in the steady state
    "int one_way",  # it passes no reverse flow
    "int schedule",  # the table in time of its opening or speed
    "int table",  # its friction curve, Suter curves or deceleration curve
    "flow last_flow max_flow min_flow",  # m3/s from start to end: now, a step ago, and the extremes
    "low high",  # m3/s, the bounds on the flow in this step
    "setting next_move",  # its schedule's value, and the time in s until which that holds
    "offset",  # m
    "linear linear_back",  # s/m2, for forward and for reverse flow
    "square square_back",  # s2/m5, likewise
    "hold",  # m that the yield stress holds
    "drop max_drop min_drop",  # m of head from start to end; only a RESISTANCE keeps the extremes
    "max_change",  # m, of its drop in one step
    "area",  # m2, of the bore, or of a surge tank's surface
    "capacity",  # m2.5/s: flow / sqrt(drop) when fully open
    "opening",  # 0 to 1, as a share of the capacity
    "leakage",  # check valve: its opening when seated
    "int first_order",  # conduit: fronts reach it, so its inertia takes the first-order difference
    "inertia",  # conduit, s2/m2: L / (g A)
    "head_per_stress",  # conduit, m/Pa: the loss for a unit of wall stress
    "mass damping spring cracking",  # disc, with forces as heads and travel as opening: m s2, m s, m and m
    "swept",  # disc, m3 in a whole stroke
    "disc_speed",  # disc, 1/s
    "free_opening yielding",  # disc: its opening after this step with no drop, and what a metre of drop adds
    "lift",  # disc, m0.5: the root of the drop that was last found, where the next search starts
    "peak_flow",  # curve check valve, m3/s since it last opened
    "falling_flow falling_time",  # curve check valve, m3/s and s: when it last passed half of that peak
    "speed command min_speed",  # pump, as shares of the rated speed: the rotor's, the inverter's, and the lowest
    "rated_flow rated_head efficiency",  # pump, on this fluid: m3/s, m and a share. A demand has the head.
    "known_angle known_speed known_flow",  # pump: a Suter angle in radians, and the shares of rated that give it
    "run_down",  # pump, s in which the rated torque would stop it
    "ramp",  # pump, 1/s: the inverter's fastest change of speed
    "trip",  # pump, s
    "torque_limit",  # pump, as a share of the rated torque; 0 for none
    "vapour_head npsh_required min_suction",  # pump, m: at its inlet, at rated speed, and the least NPSH to spare
    "volume last_volume max_volume min_volume",  # m3 of a vessel's gas, a tank's liquid, a pocket, or a dose given
    "full",  # m3, the most that the volume can be
    "base_volume span",  # m3 and s: the volume after this step is base_volume -/+ span x flow
    "exponent",  # n in the gas's law, absolute head x volume^n = constant; or that of a demand's law
    "gas_constant",  # air vessel, m^(1 + 3n): that constant
    "atmosphere",  # m of this liquid
    "air",  # air valve, m3 in the pocket, at atmospheric pressure
    "inlet_area outlet_area",  # air valve, m2, each times the discharge coefficient
    "supply_head elevation",  # backwash, m: the gas's absolute head, and the housing's level
    "gas_volume cushion",  # backwash, m3: the gas at the start (0 if endless), and the dose's damped last part
    "lead",  # backwash, s by which an action has brought its schedule forward
)

PIPE = _record(
    "int start end",  # its nodes
    "int first cells",  # the number of its first cell among all cells, and how many it has
    "int like",  # the first pipe whose cells have the same constants
    "int out_start out_end",  # the addresses of the waves that leave it
    "int in_start in_end",  # and of those that enter it, which are in the cells on either side
    "admittance",  # m2/s: g A / a
    "delay",  # the fraction of a step that no cell covers
    "steady_wave",  # m: BQ at time zero
    "resistance",  # 1/m, its cells' PLAIN_FRICTION
    "start_floor end_floor",  # m, the heads at which the liquid boils at its ends
    "at_start at_end",  # m, the waves that reach its nodes
    "late_start late_end",  # m, those that left its cells a step before, as the cells hold them
    "base_out_start base_out_end base_in_start base_in_end",  # m that the cells leave out of each of the four waves
)
CELL_LAW = _record(
    "int as_before",  # only its steady state differs from the one before it
    "int curve",  # which line of wall stresses it has
    "square per_stress",  # a cell's loss in m is square x V^2 + per_stress x the wall's stress
    "per_velocity",  # s: its 2BQ over V
    "velocity loss",  # m/s and m, in the steady state
)
STRETCH = _record(
    "int start end first cells",  # of a line, as of a pipe
    "int place",  # of its start among the points of the envelopes
    "distance length",  # m: to its start along its conduit, and its own
)
MIDDLE = _record(
    "int first end",  # a range of blocks in a long pipe
    "int seams",  # the table of the waves that were sent into it from each side
)

# Links that meet at nodes are solved together, as a cluster. Its matrix is kept by rows, each from its first entry.
CLUSTER = _record(
    "int first_member end_member first_node end_node first_coupling end_coupling",  # its ranges in `Clusters`
    "int unsolved",  # the nodal step has left it out of balance
    "misfit",  # m, the largest that any step left
)
MEMBER = _record(
    "int link first row",  # its link, the first member in its row of the matrix, and where that row starts
    "int free",  # its flow may move
    "residual hold",  # m: loss less drop, and the yield stress's part with its sign
    "diagonal pivot",  # s/m2, the residual's slope; m2/s, one over what elimination leaves of it
    "low high origin step",  # m3/s: the bounds, and where Newton's step starts and how far it goes
)
COUPLING = _record("int member other node", "sign")  # two members meet at a node: 1 with like ends, else -1

# The nodal step's equations have a weight for each node, which joins it to given heads, and then one for each edge
# between two nodes. Nodes are eliminated in turn, each with at most two neighbours left; 0 stands for none.
BRANCH = _record(
    "int link start end cluster",  # its link, that link's nodes, and its cluster
    "int weight",  # the weight that its conductance adds to; 0 if the nodal step leaves it out
    "guess",  # m3/s that its last two flows point to
    "flow",  # m3/s by its straightened law, at the last heads
    "conductance",  # m2/s: one over the slope of its loss, or 0 while its flow is held
    "forward back",  # m2/s, the conductances of a link whose loss is linear
    "before",  # m3/s, its flow a step ago
)
PIVOT = _record(
    "int node first second",  # the node, and its neighbours
    "int first_edge second_edge joining_edge",  # the weights from it to each, and between them
    "first_share second_share",  # of each neighbour's rise in its own
)

# A trace is a weighted sum of values in `Packed.memory`, in its own unit. Cells are half a step behind the nodes, so a
# term has one weight for the step that has just been taken and one for the step before. No trace is without a term.
TERM = _record("int address single", "weight late_weight")  # a `single` is in `Cells.states`
TRACE = _record("int first_term end_term", "offset pending max min")  # `pending` still lacks its late weights

# A control reads a sum of terms, as a trace does. Its position is a valve's travel, or an inverter's share of rated.
CONTROL = _record(
    "int kind state link first_term end_term",
    "int schedule",  # the table in time of its setpoint
    "int curve inverse",  # the tables of a valve's opening against its position, and the reverse
    "offset sensing value",  # of its reading; the share of a change that its sensor follows in a step; what that shows
    "start end",  # s: until when it waits, and when a trip or an action took its link from it
    "low high",  # the limits of its output; or the values between which an action's condition is not met
    "output position min_position max_position",  # where it sends its link, and where that is and has been
    "following rate",  # a valve: the share of the way to the output that it goes in a step, and the most in 1/s
    "gain head_gain",  # for a unit of error: a PID's output; or a regulator's flow in m3/s, and its own head in m
    "integral_time derivative_time sample_time next_sample",  # PID, s
    "integral derivative sampled",  # PID: two parts of its output, and the value at its last sample
    "limit since",  # -1, 0 or 1: the limit that its output is at; and since when that, or an action's condition, holds
    "spell spell_start spell_limit",  # its longest time at a limit, when that began, and which it was
    "turn farthest",  # where it last turned back, and how far it has gone since
    "third",  # s, of the run
    "turns swing earlier_turns earlier_swing",  # their count, and the largest: in the last third, and in the middle one
    "int trips outlet",  # action: it trips its pump; the permeate outlet that its backwash shuts, or 0
    "hold_time delay met",  # action, s; `met` is when its condition had lasted, or UNBOUNDED
)


class Controls(NamedTuple):
    rows: Records
    terms: Records


class Clusters(NamedTuple):
    clusters: Records
    members: Records
    nodes: NDArray[np.uint32]
    couplings: Records
    matrix: Floats


class Circuit(NamedTuple):
    resistors: Records  # the branches whose loss is linear each way
    branches: Records  # all others
    pivots: Records
    weights: Floats


class Physics(NamedTuple):
    history: bool = False  # friction is unsteady
    separates: bool = False  # the column may separate
    strains: int = 0  # of creep


class Cells(NamedTuple):
    """The first and last blocks are spare: they only hold the waves that enter the row."""

    plain: Floats  # the blocks of a plain run
    states: Singles  # those of any other
    block_size: int
    constants: Singles
    places: NDArray[np.uint32]  # where each block's constants start
    friction: Singles  # each piece of each table: its loss, slope and bend; the first also has its end
    physics: Physics
    fine: bool  # the history has slow terms


class Packed(NamedTuple):
    """A plant that is ready to run. `nodes`, `links`, `pipes` and any plain cells are all views of `memory`."""

    memory: Floats
    nodes: Nodes
    links: Records
    pipes: Records
    middles: Records
    tables: Floats
    scheduled_nodes: NDArray[np.uint32]
    traces: Records
    terms: Records
    output: Floats  # one line for each trace
    time_step: float
    steps: int
    steps_per_output: int
    separates: bool  # the column may separate
    controls: Controls
