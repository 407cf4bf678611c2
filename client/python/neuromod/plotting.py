"""A study's main figures, with Matplotlib."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from neuromod.extras import need
from neuromod.settings import fold

_PANELS_IN_A_ROW = 3


def _figure(panels: list[Callable[[Any], None]], width: float = 4.4, height: float = 3.3) -> Any:
    columns = 2 if len(panels) == 4 else min(len(panels), _PANELS_IN_A_ROW)
    rows = math.ceil(len(panels) / columns)
    figure = need("matplotlib.pyplot", "a plot").figure(figsize=(width * columns, height * rows),
                                                        layout="constrained")
    for place, draw in enumerate(panels):
        axes = figure.add_subplot(rows, columns, place + 1)
        axes.spines[["top", "right"]].set_visible(False)
        draw(axes)
    return figure


def _text(users: Any) -> str:
    """So that Matplotlib does not read it as mathematics."""
    return str(users).replace("$", r"\$")


def study_figure(study: Any) -> Any:
    runs, curves, elites, formulas = study.runs, study.curves, study.elites, study.formulas
    colours = {arm: f"C{place % 10}" for place, arm in enumerate(runs["arm"].unique())}
    panels: list[Callable[[Any], None]] = [functools.partial(_scores, runs, colours)]
    if len(history := study.history):
        panels.insert(0, functools.partial(_fitness, history, colours))
    for event in curves["event"].unique() if len(curves) else ():
        panels.append(functools.partial(_curve, curves[curves["event"] == event], colours))
    if len(formulas):
        panels.append(functools.partial(_formulas, formulas, colours))
    if len(elites):
        run = elites["run"].iloc[0]
        panels.append(functools.partial(_archive, elites[elites["run"] == run],
                                        study._status(run)["spec"]["evolution"]["behaviour"]))
    figure = _figure(panels)
    if len(colours) > 1:
        lines = need("matplotlib.lines", "a plot")
        figure.axes[0].legend([lines.Line2D([], [], color=each) for each in colours.values()],
                              map(_text, colours), frameon=False, fontsize="small")
    return figure


def _band(axes: Any, colour: str, middle: Any, low: Any, high: Any) -> None:
    axes.plot(middle.index, middle, color=colour, linewidth=1.3)
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.fill_between(middle.index, low, high, color=colour, alpha=0.2, linewidth=0)


def _fitness(history: Any, colours: dict[str, str], axes: Any) -> None:
    for arm, rows in history.groupby("arm"):
        if "leads" in rows:  # The other starts of a race would make it a comb.
            rows = rows[rows["leads"] != 0]
        by_run = rows.pivot(index="generation", columns="run", values="mean")
        by_run = by_run.where(by_run > -1e20).interpolate(limit_area="inside")
        _band(axes, colours[arm], by_run.median(axis=1), by_run.min(axis=1), by_run.max(axis=1))
    axes.set(title="Evolution (median and range of runs)", xlabel="generation",
             ylabel="mean fitness")


def _scores(runs: Any, colours: dict[str, str], axes: Any) -> None:
    for place, (arm, colour) in enumerate(colours.items()):
        scores = runs.loc[runs["arm"] == arm, "test_score"].astype(float).dropna()
        apart = np.linspace(-0.15, 0.15, len(scores) + 2)[1:-1]
        axes.plot(place + apart, scores, "o", color=colour)
        axes.hlines(scores.median() if len(scores) else [], place - 0.3, place + 0.3, colour)
    for chance in runs["chance"].dropna().unique():
        axes.axhline(chance, color="grey", linestyle=":")
        axes.text(-0.55, chance, "chance", color="grey", va="bottom")
    axes.set_xticks(range(len(colours)), [_text(arm.rpartition("=")[2]) for arm in colours])
    axes.set(title="Champions on unseen lifetimes", ylabel="test score",
             xlim=(-0.6, len(colours) - 0.4))


def _curve(curves: Any, colours: dict[str, str], axes: Any) -> None:
    for arm, rows in curves.groupby("arm"):
        at = rows.astype({"low": float, "high": float}).groupby("position")
        ends = ("low", "high") if rows["run"].nunique() == 1 else ("mean", "mean")
        _band(axes, colours[arm], at["mean"].mean(), at[ends[0]].min(), at[ends[1]].max())
    event, unit = curves["event"].iloc[0], curves["unit"].iloc[0]
    if event:
        axes.axvline(-0.5, color="grey", linestyle=":")
    axes.set(title=f"Around each {event}" if event else "Learning within a lifetime",
             xlabel=f"{unit}s since {event}" if event else unit,
             ylabel="mean reward, with its 95% interval" if ends[0] == "low"
             else "mean reward, and range of runs")


def _formulas(formulas: Any, colours: dict[str, str], axes: Any) -> None:
    for (arm, _), rows in formulas.groupby(["arm", "run"]):
        axes.plot(rows["length"], rows["score"], "o-", color=colours[arm], alpha=0.6, markersize=3)
    axes.set(title="The best formula of each length", xlabel="length", ylabel="score")


def _archive(elites: Any, ranges: dict[str, Any], axes: Any) -> None:
    """By its first two measures, with the best of the cells that differ only in others."""
    names = [name.removeprefix("behaviour.") for name in elites if name.startswith("behaviour.")]
    spans = [{fold(key): span for key, span in ranges.items()}[fold(name)] for name in names]
    across, up = (spans + [{"min": 0, "max": 1, "cells": 1}])[:2]
    places = elites["cell"] // math.prod(span["cells"] for span in spans[2:])
    best = elites.loc[elites.groupby(places)["fitness"].idxmax()]
    grid = np.full(across["cells"] * up["cells"], np.nan)
    grid[places[best.index]] = best["fitness"]
    xs, ys = (np.linspace(span["min"], span["max"], span["cells"] + 1) for span in (across, up))
    axes.figure.colorbar(axes.pcolormesh(xs, ys, grid.reshape(-1, up["cells"]).T), label="fitness")
    for place, cell in zip(places[best.index], best["cell"]) if len(grid) <= 150 else ():
        i, j = divmod(place, up["cells"])
        axes.text(xs[i:i + 2].mean(), ys[j:j + 2].mean(), cell, size=6, ha="center", va="center",
                  color="black" if grid[place] > best["fitness"].mean() else "white")
    axes.set(title=f"The cells of run {elites['run'].iloc[0]}", xlabel=names[0],
             **({"ylabel": names[1]} if names[1:] else {"yticks": []}))


def lesion_figure(table: Any) -> Any:
    def draw(axes: Any) -> None:
        for place, row in enumerate(table.itertuples()):
            axes.plot(row.changes, [place] * len(row.changes), "o", color="C0", alpha=0.4)
            axes.plot(np.array([row.low, row.high], float), [place] * 2, color="black")
            axes.plot(row.change, place, "D", color="black")
        axes.axvline(0, color="grey", linestyle=":")
        axes.set_yticks(range(len(table)), [_text(f"{row.arm}: {row.test}" if row.arm else row.test)
                                            for row in table.itertuples()])
        axes.set(xlabel="change in score (each run; median and its 95% interval)",
                 ylim=(len(table) - 0.5, -0.5))
    return _figure([draw], 7, 1.1 + 0.35 * len(table))
