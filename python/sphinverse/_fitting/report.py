"""The text of `Fit.report`."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._bases.families import Spectrum
from .noise import Noise

_CRITERIA = {"gcv": "GCV", "l-curve": "the L-curve", "blocks": "cross-validation in blocks"}
_WIDTH, _MARGIN = 100, 20


def report(fit: Any) -> str:
    indent = " " * _MARGIN
    return "\n".join(
        textwrap.fill(text, _WIDTH, initial_indent=f"{name:{_MARGIN}}", subsequent_indent=indent)
        for name, text in findings(fit)
    )


def findings(fit: Any) -> list[tuple[str, str]]:
    """Each line of the report, with its label."""
    freedom = f"{fit.degrees_of_freedom:.1f} effective parameters for {fit.data_count} values"
    lines = [
        ("basis", repr(fit.basis)),
        *(_regularised(fit) if fit.spectrum is None else _learned(fit)),
        ("freedom", freedom),
    ]
    lines += [(c.name, f"{'' if c.passed else 'FAILED: '}{c.text}") for c in fit.checks]
    failed = ", ".join(check.name for check in fit.checks if not check.passed)
    verdict = "every check passed" if fit.checks else "no check was made"
    lines.append(("verdict", f"take care; these checks failed: {failed}" if failed else verdict))
    return lines


def _regularised(fit: Any) -> Iterator[tuple[str, str]]:
    how = {
        c.parameter: f", chosen by {_CRITERIA.get(c.criterion, c.criterion)}" for c in fit.curves
    }
    yield "functions", f"{fit.count}{how.get('count', '')}"
    yield "damping", f"{fit.damping:.4g}{how.get('damping', '')}"
    yield "error bars", "independent noise alone, without the bias of truncation and damping"


def _learned(fit: Any) -> Iterator[tuple[str, str]]:
    yield "method", f"Bayesian, chosen by the evidence; {fit.solver} solver"
    for name, noise in _numbered("noise", fit.noise):
        described = repr(noise)[len("Noise(") : -1] if isinstance(noise, Noise) else None
        yield name, described or "the covariance that was given"
    for name, spectrum in _numbered("spectrum", fit.spectrum):
        yield name, _spectrum(spectrum)
        if spectrum.external is not None:
            yield "external spectrum", _spectrum(spectrum.external)
        for label, change in _numbered("change", getattr(spectrum, "changes", ())):
            yield f"{name}, {label}", _spectrum(change)


def _numbered(name: str, items: Any) -> list[tuple[str, Any]]:
    items = items if isinstance(items, tuple) else (items,)
    return [(f"{name} {n}" if len(items) > 1 else name, item) for n, item in enumerate(items, 1)]


def _spectrum(spectrum: Spectrum) -> str:
    degrees, resolved = spectrum.degrees, spectrum.resolved_degree
    if len(degrees) == 1:
        size, share = np.sqrt(spectrum.variances[0]), spectrum.resolution[0]
        return f"coefficients of size {size:.3g}, resolved by {share:.0%}"
    text = "no degree is resolved" if resolved is None else f"resolved degree {resolved}"
    text += f", of {degrees[0]:.0f} to {degrees[-1]:.0f}"
    if spectrum.power is None:
        return text
    slope = np.polyfit(np.log(degrees + 0.5), np.log(spectrum.variances), 1)[0]
    return f"{text}; the coefficients' variance goes as degree^{slope:.1f} on the whole"
