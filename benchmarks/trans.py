"""``eqtl trans`` beside tensorQTL: statistics, speed, memory, error rates and the yeast hotspots.

python benchmarks/trans.py --tensorqtl PYTHON_OF_ITS_VENV [PART]...
"""

import argparse
import tempfile
from pathlib import Path

import polars as pl
import trans_accuracy as accuracy
import trans_speed as speed
from report import report
from running import warm_up

from eqtl_utils.data.datasets.yeast import load_yeast
from eqtl_utils.simulation.crosses import simulate_cross


def real(python: str, folder: Path) -> None:
    report("trans_real", pl.DataFrame(speed.real_studies(python, folder)))


def scale(python: str, folder: Path) -> None:
    beside, sizes = speed.at_scale(python, folder)
    report("trans_simulated", pl.DataFrame([beside]))
    report("trans_scale", pl.DataFrame(sizes))


def memory(python: str, folder: Path) -> None:
    report("trans_memory", pl.DataFrame(speed.many_pairs(folder)))


def fdr(python: str, folder: Path) -> None:
    report("trans_fdr", accuracy.averaged(list(accuracy.in_real_ld(python)), "genotypes", "method"))


def hotspots(python: str, folder: Path) -> None:
    report("trans_yeast", accuracy.known_hotspots(accuracy.scan(*load_yeast())))


def pcs(python: str, folder: Path) -> None:
    report("trans_factors_yeast", pl.DataFrame(accuracy.corrections_on_yeast()))


def null(python: str, folder: Path) -> None:
    report("trans_null", pl.DataFrame(accuracy.against_plain_permutations()))


def factors(python: str, folder: Path) -> None:
    rows = list(accuracy.corrections_in_simulation())
    report("trans_factors", accuracy.averaged(rows, "correction"))


def main() -> None:
    parts = {
        part.__name__: part for part in (real, scale, memory, fdr, hotspots, null, pcs, factors)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default, all")
    parser.add_argument("--tensorqtl", default="python", help="a Python that has tensorqtl")
    options = parser.parse_args()
    warm_up()
    cross = simulate_cross(n_genes=300)
    accuracy.scan(cross.genotypes, cross.phenotypes)  # numba compiles once for each installation
    for name in options.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](options.tensorqtl, Path(folder))


if __name__ == "__main__":
    main()
