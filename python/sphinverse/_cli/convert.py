"""`sphinverse convert`."""

from argparse import ArgumentParser

from .._io.archives import save
from .._io.models import write_model
from .._io.models.epochs import decimal_year
from . import inputs, outputs
from .parsing import Options

SUMMARY = "Write a model in another format, for one epoch or one range of degrees."
EXAMPLES = """examples:
  sphinverse convert WMMHR_2025.COF crust.shc --epoch 2025 --min-degree 16
  sphinverse convert gmm3_120_sha.tab mars.gfc.gz
  sphinverse convert mercury.txt mercury.sh --kind magnetic --reference-radius 2440e3
"""


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("model", help="a file of coefficients, or a model or fit in a .spv file")
    parser.add_argument(
        "output",
        help=".shc (magnetic), .gfc (ICGEM, gravity), .sh or .txt (SHTOOLS), each also with .gz, "
        ".xz or .bz2; or .spv",
    )
    inputs.add_model_options(parser)


def run(options: Options) -> None:
    path = options.output
    role = outputs.planned([path], ("coefficients", "archive"), options)[path]
    source = inputs.model_or_fit(options)
    if role == "archive":
        save(source, path)
    else:
        source = inputs.harmonic(source, options)
        if source.epoch is None and options.epoch is not None:
            source = source.with_details(epoch=decimal_year(options.epoch))
        write_model(source, path, gm=options.gm)
    print(f"wrote {path}: {source!r}")
