"""Local spectra, admittance and correlation."""
