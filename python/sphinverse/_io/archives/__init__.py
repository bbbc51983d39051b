"""One versioned file format for regions, models, bases and fits; see docs/archive-format.md.

The names in the files are promised for ever. When a class changes, its codec translates.
"""

from .files import load, save

__all__ = ["load", "save"]
