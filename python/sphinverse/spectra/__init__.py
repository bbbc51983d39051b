"""Local spectra, admittance and correlation."""

__all__: list[str] = []
