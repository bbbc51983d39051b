"""The panels in which located sources are drawn."""

from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import Array
from .._support.axes import Axes, matplotlib
from ._point_sources import lengths

Views: TypeAlias = list[tuple[Axes, list[int]]]
"""Axes, each with the two coordinates that it shows."""

_PLANES = [0, 1], [0, 2], [1, 2]
_CIRCLE = np.array([np.cos(np.linspace(0, 2 * np.pi, 121)), np.sin(np.linspace(0, 2 * np.pi, 121))])
_ARROW = 0.25


def figure_with_views(
    center: Array, radius: float, in_head: bool, panels: int
) -> tuple[Any, Views, list[Axes]]:
    """Three views of the sphere, in millimetres for a head, above a row of empty panels."""
    figure = matplotlib("pyplot").figure(figsize=(10, 5.8), layout="constrained")
    upper, lower = figure.subfigures(2, 1, height_ratios=(3, 2))
    views = list(zip(upper.subplots(1, 3), _PLANES, strict=True))
    scale, unit = (1e3, " [mm]") if in_head else (1, "")
    for ax, plane in views:
        middle = center[plane, None]
        ax.plot(*scale * (middle + radius * _CIRCLE), color="0.6", linewidth=1)
        xlim, ylim = scale * (middle + 1.15 * radius * np.array([-1, 1]))
        xlabel, ylabel = ("xyz"[axis] + unit for axis in plane)
        ax.set(aspect="equal", xlim=xlim, ylim=ylim, xlabel=xlabel, ylabel=ylabel)
    return figure, views, list(lower.subplots(1, panels, squeeze=False)[0])


def draw_sources(
    views: Views,
    positions: Array,
    moments: Array | None,
    regions: Array | None,
    radius: float,
    in_head: bool,
) -> None:
    scale = 1e3 if in_head else 1
    for ax, plane in views:
        for i, position in enumerate(scale * positions[:, plane]):
            ax.plot(*position, "o", color=f"C{i}", markersize=4)
            if regions is not None:
                turn, sizes, _ = np.linalg.svd(scale * regions[i][:, plane].T)
                ax.fill(*position[:, None] + turn * sizes @ _CIRCLE, color=f"C{i}", alpha=0.3)
            if moments is not None and moments[i].any():
                arrow = scale * _ARROW * radius * moments[i, plane] / lengths(moments[i])
                style = {"arrowstyle": "->", "color": f"C{i}", "shrinkA": 0, "shrinkB": 0}
                ax.annotate("", position + arrow, position, arrowprops=style, annotation_clip=False)


def draw_courses(ax: Axes, times: Array, sizes: Array) -> None:
    for i, course in enumerate(sizes):
        ax.plot(1e3 * times, 1e9 * course, ".-", markersize=3, label=f"Source {i}")
    ax.set(xlabel="Time [ms]", ylabel="Moment [nA·m]", ylim=(0, None))
    if len(sizes) > 1:
        ax.legend(fontsize="small")


def draw_counts(ax: Axes, count: int, probabilities: Array | None, misfits: Array) -> None:
    heights = misfits if probabilities is None else probabilities
    counts = np.flatnonzero(np.isfinite(heights))
    ax.bar(counts, heights[counts], color=np.where(counts == count, "0.2", "0.7"))
    label = "Misfit" if probabilities is None else "Probability"
    ax.set(xlabel="Number of sources", ylabel=label, xticks=counts)
