"""Saving and loading: between objects and a tree of JSON values and named arrays."""

import os
import tokenize
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._fitting import Fit
from ..._support.arrays import frozen
from ..._support.atomic import PathLike
from ...magnetization import SusceptibilityFit
from ..packing import UNPACKING_ERRORS, UnsupportedError
from ..text import FileFormatError
from . import container, fits, harmonics, in_time, multipoles, regions, surveys, susceptibilities
from .record import Codec, Record

_CODECS = (
    *regions.CODECS,
    *harmonics.CODECS,
    *multipoles.CODECS,
    *in_time.CODECS,
    *susceptibilities.CODECS,
    *surveys.CODECS,
    *fits.CODECS,
)
_BY_NAME = {codec.type_name: codec for codec in _CODECS}
_BY_TYPE = {codec.python_type: codec for codec in _CODECS}
# From the ZIP and NPY readers, and from constructors given the wrong kind of field.
_DAMAGE = (*UNPACKING_ERRORS, KeyError, OverflowError, SyntaxError, TypeError, tokenize.TokenError)


def save(item: Any, path: PathLike, *, covariance: bool = True) -> None:
    """Store a fit, a basis, a model or a region. A failure leaves an older file as it was.

    Every later release loads the file, which holds no pickle and no code.

    Parameters
    ----------
    item : Fit, Basis, Model or Region
    path : path
        By convention it ends in .spv.
    covariance : bool
        False leaves out a fit's error bars, which take up to 8 · count² bytes.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sphinverse import Cap, SlepianBasis
    >>> path = pathlib.Path(tempfile.mkdtemp(), "basis.spv")
    >>> save(SlepianBasis(Cap(lon=0, lat=90, angle=60), degree=5), path)
    >>> round(load(path).shannon, 9)
    9.0
    """
    _codec_of(item)
    if isinstance(item, Fit) and not covariance:
        item = fits.without_covariance(item)
    if isinstance(item, SusceptibilityFit) and not covariance:
        item = susceptibilities.without_errors(item)
    arrays: dict[str, NDArray[Any]] = {}
    container.write(path, _encoded(item, arrays), arrays)


def load(path: PathLike) -> Any:
    """Read back what `save` stored.

    Parameters
    ----------
    path : path

    Returns
    -------
    object
        The fit, basis, model, region or other result, of the class that it had.

    Raises
    ------
    FileFormatError
        If the file is of another kind, is damaged, or needs a later release.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"expected the name of a file, not {type(path).__name__}")
    file = Path(path).expanduser()
    if file.exists() and not file.is_file():
        raise FileFormatError(path, "this is not a regular file; give the name of one")
    with file.open("rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                item = _decoded(container.read_tree(archive), archive, {})
            if type(item) not in _BY_TYPE:
                raise ValueError("it holds no object")
        except container.NewerVersionError as error:
            raise FileFormatError(path, f"{error}; upgrade sphinverse") from None
        except UnsupportedError as error:
            raise FileFormatError(path, f"{error}; zip its members without compression") from None
        except RecursionError:
            raise FileFormatError(path, "its objects nest deeper than Python can follow") from None
        except _DAMAGE as error:
            reason = " ".join(str(error).split())[:200]
            problem = (
                f"the archive is cut short or damaged ({reason}); copy it again"
                if container.is_archive(path)
                else "this file was not written by save; read_model reads files of coefficients"
            )
            raise FileFormatError(path, problem) from None
    return item


def _codec_of(item: Any) -> Codec:
    if type(item) not in _BY_TYPE:
        if type(getattr(item, "model", None)) in _BY_TYPE:
            raise TypeError(f"cannot save a {type(item).__name__}; save its .model")
        raise TypeError(
            f"cannot save a {type(item).__name__}; save takes one of the library's own fits, "
            "bases, models or regions, and then a path"
        )
    return _BY_TYPE[type(item)]


def _encoded(value: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        name = f"arrays/{len(arrays)}.npy"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, list | tuple):
        return [_encoded(item, arrays) for item in value]
    codec = _codec_of(value)
    fields = {name: _encoded(field, arrays) for name, field in codec.fields(value).items()}
    return {"type": codec.type_name, **fields}


def _decoded(node: Any, archive: zipfile.ZipFile, arrays: dict[str, NDArray[Any]]) -> Any:
    if isinstance(node, list):
        return [_decoded(item, archive, arrays) for item in node]
    if not isinstance(node, dict):
        return node
    if "type" not in node:
        name = node["array"]
        if name not in arrays:
            arrays[name] = frozen(container.read_array(archive, name))
        return arrays[name]
    if node["type"] not in _BY_NAME:
        raise container.NewerVersionError(f"this release has no type {node['type']!r}")
    fields = {name: _decoded(field, archive, arrays) for name, field in node.items()}
    return _BY_NAME[node["type"]].build(Record(fields))
