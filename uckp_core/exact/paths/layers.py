"""One layer of the path search: sets of jobs of one size, and how they extend to the next.

Among the best schedules, take the one whose later jobs are the least dense. It obeys every rule
that prunes here, so it survives unless a bound drops it.
"""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.exact.paths.guide import Guide
from uckp_core.exact.paths.states import (
    BITS,
    BOUND,
    END,
    LAST_JOB,
    MEMBERS,
    START,
    VALUE,
    WEIGHT,
    Layer,
    slot_of,
    write_child,
)
from uckp_core.problem.curve import Curve, count_below, discount


@kernel
def expand(
    guide: Guide, curve: Curve, size: int, parents: Layer, first: int, stop: int,
    children: Layer, count: int, slots: Ints, floor: float,
) -> tuple[int, int, float]:  # fmt: skip
    """Extend `parents[first:stop]` by each job to sets of `size` jobs, until `children` is full.

    Children whose bound is at most `floor` are dropped. Returns the next parent, the number of
    children, and the largest bound dropped. `slots` is the children's hash table; if it is all -1,
    the `count` children so far are entered first.
    """
    jobs = len(guide.times)
    dropped = 0.0
    nets = np.empty(jobs)
    spare = np.empty(jobs)
    for child in range(count if slots[-1] < 0 else 0):
        slots[slot_of(children, slots, child)] = child
    slots[-1] = 0
    for parent in range(first, stop):
        if count + jobs >= len(children.links):
            return parent, count, dropped
        end = parents.numbers[parent, END]
        value = parents.numbers[parent, VALUE]
        level = _level(guide, curve, end)
        all_nets = _nets_left(guide, curve, parents, parent, nets)
        stretch = _stretch_of(guide, curve, parents, parent)
        in_order_until = guide.stretches.ends[stretch] if stretch >= 0 else -1.0
        for job in range(jobs):
            if _is_placed_or_blocked(guide, parents, parent, job):
                continue
            job_end = end + guide.times[job]
            if job < parents.links[parent, LAST_JOB] and job_end * curve.shrink <= in_order_until:
                continue
            job_level = _level(guide, curve, job_end)
            if job_level == 0 or (
                end > 0 and _swap_wins(guide, curve, parents, parent, level, job, job_level)
            ):
                continue
            earned = value + guide.weights[job] * job_level
            weight = parents.numbers[parent, WEIGHT] + guide.weights[job]
            banked = earned + _later_charges(guide, job_end, size, weight)
            bound = banked + (all_nets - nets[job])
            if bound > floor:
                write_child(parents, parent, job, job_end, earned, weight, children, count)
                slot = slot_of(children, slots, count)
                twin = slots[slot]
                if twin >= 0 and children.numbers[twin, VALUE] >= earned:
                    continue
                rest = _nets_left(guide, curve, children, count, spare)
                bound = min(bound, banked + rest)
                if bound > floor:
                    if twin < 0:
                        slots[slot] = twin = count
                        count += 1
                    write_child(parents, parent, job, job_end, earned, weight, children, twin)
                    children.numbers[twin, BOUND] = bound
                    continue
            dropped = max(dropped, bound)
    return stop, count, dropped


@helper
def _level(guide: Guide, curve: Curve, time: float) -> float:
    time = max(time, guide.soonest)
    return 1.0 if time * curve.shrink <= guide.certain_until else discount(curve, time)


@helper
def _is_placed_or_blocked(guide: Guide, layer: Layer, state: int, job: int) -> bool:
    missing = layer.links[state, MEMBERS + job // BITS] >> job % BITS & 1
    for word in range(guide.blockers.shape[1]):
        missing |= guide.blockers[job, word] & ~layer.links[state, MEMBERS + word]
    return missing != 0


@helper
def _swap_wins(
    guide: Guide, curve: Curve, layer: Layer, state: int, level: float, job: int, job_level: float
) -> bool:
    """Return whether `job` would rather go before the state's last job. Ties go to the denser one."""
    last_job = layer.links[state, LAST_JOB]
    sooner_level = _level(guide, curve, layer.numbers[state, START] + guide.times[job])
    gain = guide.weights[job] * (sooner_level - job_level) - guide.weights[last_job] * (level - job_level)
    return gain > guide.noise or (gain >= 0 and job < last_job)


@helper
def _stretch_of(guide: Guide, curve: Curve, layer: Layer, state: int) -> int:
    """Return the stretch in which no job denser than the state's last one may still end, or -1."""
    ends = guide.stretches.ends
    stretch = count_below(ends, layer.numbers[state, END] * curve.shrink)
    if stretch == len(ends):
        return -1
    inside = stretch == 0 or layer.numbers[state, START] * curve.shrink >= ends[stretch - 1]
    return stretch if inside or guide.stretches.flat[stretch] else -1


@helper
def _cell_at(guide: Guide, ticks: float) -> int:
    last = len(guide.knots) - 1
    if ticks >= guide.knots[last]:
        return last
    cell = guide.cell_near[int(ticks / guide.stride)]
    while guide.knots[cell + 1] <= ticks:
        cell += 1
    return cell


@helper
def _later_charges(guide: Guide, time: float, count: int, weight: float) -> float:
    """Return the most that the jobs after a set of this count and weight can be charged."""
    ticks = np.floor(time / guide.tick)
    cell = _cell_at(guide, ticks)
    if cell == len(guide.charges):
        return 0.0
    charges = guide.charges[cell]
    left = guide.knots[cell + 1] - ticks
    for_all_jobs = charges[0] + left * charges[3]
    n = charges[1] + left * charges[4]
    g = charges[2] + left * charges[5]
    return for_all_jobs - count * n - weight * g


@helper
def _nets_left(guide: Guide, curve: Curve, layer: Layer, state: int, each: Floats) -> float:
    """Sum the best nets of the jobs outside a state's set, and note each one.

    The jobs denser than the last one cannot end within its stretch, so all but one also start after it.
    """
    end = layer.numbers[state, END]
    last_job = layer.links[state, LAST_JOB]
    cell = _cell_at(guide, np.floor(end / guide.tick))
    stretch = _stretch_of(guide, curve, layer, state)
    past = guide.stretches.knots[stretch] if stretch >= 0 else 0
    from_here = guide.nets[0, cell]
    from_past = guide.nets[0, past]
    ending_past = guide.nets[1, past]
    after_last = (
        guide.nets_after[cell // guide.span, last_job] if len(guide.nets_after) and end else from_here
    )
    total = straddling = 0.0
    for job in range(len(each)):
        left = not layer.links[state, MEMBERS + job // BITS] >> job % BITS & 1
        net = min(from_here[job], after_last[job])
        if job < last_job:
            net = min(net, ending_past[job])
            straddling = max(straddling, net - from_past[job] if left else 0.0)
            net = min(net, from_past[job])
        each[job] = net
        total += net if left else 0.0
    return total + straddling
