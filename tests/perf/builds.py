"""Other versions of the package, built beside the installed one to be timed against it."""

import io
import shutil
import subprocess
import sys
import tarfile

from harness import PROJECT, Unavailable

RELEASE = "966e391"
WORK = PROJECT / "build" / "regression"


def git(*arguments):
    done = subprocess.run(["git", "-C", PROJECT, *arguments], capture_output=True)
    if done.returncode:
        raise Unavailable(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout


def install(source, folder):
    """Both sides are built with the same tools, in build trees that later runs reuse."""
    print(f"Building {folder.name}", file=sys.stderr, flush=True)
    shutil.rmtree(folder / "site", ignore_errors=True)
    options = ["--quiet", "--no-deps", "--no-build-isolation", f"-Cbuild-dir={folder / 'build'}"]
    command = [sys.executable, "-m", "pip", "install", *options, "--target", folder / "site"]
    subprocess.run([*command, source], check=True)
    return folder / "site"


def install_commit(name):
    commit = git("rev-parse", "--verify", "--short=12", f"{name}^{{commit}}").decode().strip()
    folder = WORK / commit
    if (folder / "site" / "sphinverse").is_dir():
        return folder / "site"
    with tarfile.open(fileobj=io.BytesIO(git("archive", commit))) as archive:
        archive.extractall(folder / "source", filter="data")
    return install(folder / "source", folder)
