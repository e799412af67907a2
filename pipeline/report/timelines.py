"""A schedule as a Gantt chart: a lane of blocks for each machine, under the chance of being on time."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from rich.cells import cell_len

from pipeline.outputs.overview import amount
from pipeline.report.charts import BLUE, INK, svg
from pipeline.show.schedules import Schedule, job_name
from pipeline.show.words import Words
from uckp_core.arrays import Floats, Ints

MOST_LANES = 64
_SHADES = LinearSegmentedColormap.from_list("on time", ["#dfe4e9", BLUE])
_MOST_BLOCKS_IN_LANE, _MOST_BLOCKS = 150, 1200
_INCHES_PER_CHARACTER = 0.075
# Heights in inches.
_TOP, _CURVE, _BETWEEN, _BOTTOM = 0.09, 1.2, 0.15, 0.44
_WIDEST_LANE, _NARROWEST_NAMED_LANE, _ALL_LANES = 0.3, 0.17, 4.0


class _Lane(NamedTuple):
    """One machine's blocks: the position of each one's last job, whether it has no other, and its start."""

    machine: int
    positions: Ints
    alone: np.ndarray
    starts: Floats


def timeline(schedule: Schedule, inches: float, words: Words) -> str:
    """Return the jobs as blocks along the time axis, under their chances of ending on time."""
    ends, chances = np.array(schedule.completion_times), np.array(schedule.on_time_probability)
    lanes = _lanes(schedule, ends)
    lane_inches = min(_WIDEST_LANE, _ALL_LANES / len(lanes))
    height = _TOP + _CURVE + _BETWEEN + lane_inches * len(lanes) + _BOTTOM
    by_end = ends.argsort(kind="stable")
    on_curve = by_end[_block_ends(ends[by_end], _MOST_BLOCKS_IN_LANE * min(len(lanes), 2))]
    # matplotlib cannot lay out an axis of any size, so time is drawn as a share of the whole.
    total = ends.max() or 1.0
    label_inches = _INCHES_PER_CHARACTER * len(amount(float(f"{total:.2g}")))
    left, span = 0.62, inches - 0.67 - label_inches / 2

    def draw(figure: Figure) -> None:
        def panel(bottom: float, rise: float) -> Axes:
            box = left / inches, bottom / height, span / inches, rise / height
            return figure.add_axes(box, xlim=(0, 1.005), xticks=[])

        above, below = panel(height - _TOP - _CURVE, _CURVE), panel(_BOTTOM, lane_inches * len(lanes))
        _draw_chances(above, np.append(0, ends[on_curve] / total), chances[on_curve])
        above.set_ylabel(f"chance {words.on_time}" if words.is_time else "chance to fit", labelpad=0)
        for row, lane in enumerate(lanes):
            spans = np.column_stack((lane.starts, ends[lane.positions])) / total
            _draw_blocks(below, row, spans, chances[lane.positions], inches)
            if lane_inches >= _NARROWEST_NAMED_LANE:
                _name_blocks(below, row, schedule, lane, spans, span)
        _label_lanes(below, lanes, lane_inches)
        ticks = _ticks(total, int(inches / (0.45 + label_inches)))
        below.set_xticks(ticks / total, list(map(amount, ticks)))
        below.set(
            xlim=(0, 1.005), xlabel=words.time_heading if words.is_time else f"{words.time_heading} so far"
        )

    return svg(draw, inches, height)


def _lanes(schedule: Schedule, ends: Floats) -> list[_Lane]:
    places = np.array(schedule.machine) if schedule.machine else np.zeros(len(ends), np.int64)
    machines, lanes = np.unique(places)[:MOST_LANES].tolist(), []
    stored_starts = np.array(schedule.start_times) if schedule.start_times else None
    for machine in machines:
        positions = np.flatnonzero(places == machine)
        shown = _block_ends(ends[positions], min(_MOST_BLOCKS_IN_LANE, _MOST_BLOCKS // len(machines)))
        # Only rules make a machine idle, and only a run with rules stores the starts.
        starts = np.append(0, ends[positions][:-1]) if stored_starts is None else stored_starts[positions]
        firsts = np.append(0, shown[:-1] + 1)
        lanes.append(_Lane(machine, positions[shown], firsts == shown, starts[firsts]))
    return lanes


def _block_ends(ends: Floats, most: int) -> Ints:
    """Return the last job of each block. A long schedule has neighbouring jobs joined, to stay small."""
    if len(ends) <= most:
        return np.arange(len(ends))
    marks = np.linspace(0, ends[-1], most // 2 + 1)
    last_before = ends.searchsorted(marks, "right") - 1
    # The job that spans a mark ends a block too, so that a long one keeps its own.
    return np.unique(np.concatenate((last_before, last_before + 1)).clip(0, len(ends) - 1))


def _draw_chances(axes: Axes, edges: Floats, chances: Floats) -> None:
    axes.stairs(chances, edges, fill=True, color=BLUE, alpha=0.12, linewidth=0)
    axes.stairs(chances, edges, baseline=None, color=BLUE, linewidth=1.4, zorder=3)
    axes.set(ylim=(-0.02, 1.04), yticks=[0, 0.5, 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y", linewidth=0.5)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_blocks(axes: Axes, row: int, spans: Floats, chances: Floats, inches: float) -> None:
    starts, ends = spans.T
    bars = list(zip(starts, ends - starts, strict=True))
    seams = np.minimum(0.8, 8 * inches * (ends - starts))  # thin enough to leave a short job visible
    colours = _SHADES(chances)
    axes.broken_barh(bars, (row - 0.45, 0.9), facecolors=colours, edgecolor="white", linewidths=seams)


def _label_lanes(axes: Axes, lanes: list[_Lane], lane_inches: float) -> None:
    are_machines = len(lanes) > 1
    rows = range(0, len(lanes), 1 if lane_inches >= _NARROWEST_NAMED_LANE else 4)
    axes.set_yticks(rows, [str(lanes[row].machine) if are_machines else "jobs" for row in rows])
    axes.set(ylim=(len(lanes) - 0.4, -0.5), ylabel="machine" if are_machines else None)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def _name_blocks(axes: Axes, row: int, schedule: Schedule, lane: _Lane, spans: Floats, inches: float) -> None:
    order, chances = schedule.order or [], schedule.on_time_probability or []
    for block in np.flatnonzero(lane.alone).tolist():
        start, end = spans[block]
        position = lane.positions[block]
        name = job_name(order[position], schedule.job_ids[position] if schedule.job_ids else None)
        if name := _fitted(name, int((end - start) * inches / _INCHES_PER_CHARACTER) - 1):
            colour = "white" if chances[position] > 0.65 else INK
            axes.text((start + end) / 2, row + 0.03, name, ha="center", va="center", color=colour, size=8)


def _fitted(name: str, room: int) -> str:
    """Return as much of a name as fits in `room` characters, or nothing if too little would be left."""
    if cell_len(name) <= room:
        return name
    return name[: (room - 1) * len(name) // cell_len(name)] + "…" if room > 5 else ""


def _ticks(total: float, most: int) -> Floats:
    unit = max(10 ** np.floor(np.log10(total)), np.finfo(float).tiny)
    ticks = np.array(MaxNLocator(max(most, 2), steps=[1, 2, 5, 10]).tick_values(0, total / unit))
    return ticks[(ticks >= 0) & (ticks <= total / unit)] * unit
