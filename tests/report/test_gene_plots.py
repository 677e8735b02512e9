"""What a gene's figure shows, read back from its data and from the files that it is saved as."""

import io
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import integrate, stats
from typer.testing import CliRunner

import eqtl_utils as eq
from eqtl_utils.charts.by_genotype import box_statistics, boxes_panel
from eqtl_utils.charts.gene_track import gene_track
from eqtl_utils.charts.locus import Frame, association_panel
from eqtl_utils.cli import app
from eqtl_utils.data.genotypes.calls import HAPLOID
from eqtl_utils.data.tables.gene_features import GENE_MODELS
from eqtl_utils.mapping.flags import SILENT
from eqtl_utils.report import saving
from eqtl_utils.report.gene_figure import neg_log10_p
from eqtl_utils.report.gene_range import default_range
from eqtl_utils.simulation.gwas import simulate_gwas

STORED = Path(__file__).parents[1] / "mapping/stored"


def texts(results, gene, folder, **options):
    """Every piece of text in the figure as drawn."""
    results.plot(gene, folder / "figure.svg", **options)
    drawn = ElementTree.parse(folder / "figure.svg").iter()
    return [part.text for part in drawn if part.text and part.tag.endswith(("text", "tspan"))]


def data_of(layer):
    return pl.read_csv(io.StringIO(layer["data"]["values"]))


def changed(results, **columns):
    return replace(results, genes=results.genes.with_columns(**columns))


def test_a_figure_names_its_gene_place_alleles_and_counts(results, study, tmp_path):
    said = texts(results, "alpha", tmp_path)
    lead = results.genes.filter(phenotype_id="g1")["variant_id"].item()
    column = study.genotypes.variants["variant_id"].index_of(lead)
    counts = np.bincount(study.genotypes.dosage[:, column].astype(int))
    assert {"ALPHA (g1)", "←ALPHA", lead, "Chromosome 1 (Mb, build unknown)", "0.3"} <= set(said)
    assert {"0–0.2", "0.8–1", "PIP", "Adjusted expression (SD)"} <= set(said)
    at = said.index("A/A")
    assert said[at : at + 6 : 2] == ["A/A", "A/G", "G/G"]
    assert said[at + 1 : at + 6 : 2] == [f"n = {n}" for n in counts]


def test_an_interaction_is_drawn_in_each_context_under_a_hostile_name(results, study, tmp_path):
    said = texts(results, "group0", tmp_path)
    assert {"Interaction −log10 p", "sex: 0", "sex: 1"} <= set(said)
    assert any(text.startswith('<b>"x\\') for text in said)
    best = study.genotypes.variants["variant_id"].index_of(results.genes["variant_id_gi"][0])
    dosage, sex = study.genotypes.dosage[:, best].astype(int), study.covariates.values[:, 2]
    expected = [f"n = {n}" for level in (0, 1) for n in np.bincount(dosage[sex == level])]
    assert [text for text in said if text.startswith("n = ")][-6:] == expected


def test_the_chart_is_valid_and_safe_in_a_notebook(results, hostile):
    page = results.plot(hostile)._repr_mimebundle_()["text/html"]  # this checks Vega-Lite's schema
    assert page.count("</script>") == page.count("<script")


def test_each_format_is_what_its_name_says(results, package, tmp_path):
    chart = results.plot("g1")
    picture = Image.open(saving.save(chart, tmp_path / "new folder/a.PNG"))
    assert picture.width > 2000 and round(picture.info["dpi"][0]) == 300
    [page] = package("pypdf").PdfReader(saving.save(chart, tmp_path / "a.pdf")).pages
    assert "ALPHA" in page.extract_text() and not page.images


def test_a_failed_save_leaves_the_old_file(results, tmp_path, monkeypatch):
    def full_disk(path, content):
        path.write_text("half")
        raise OSError("No space left on device")

    (tmp_path / "a.html").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(OSError, match="No space"):
        results.plot("g1", tmp_path / "a.html")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.html", "old")]


@pytest.mark.parametrize(
    ("gene", "options", "message"),
    [
        ("g5", {}, "was not tested.*all zero"),
        ("ALPHB", {}, "Did you mean 'ALPHA'"),
        ("g1", {"out": "a.jpg"}, "End its name in .html, .svg, .png, .pdf"),
        ("g1", {"out": "."}, "is a folder"),
        ("g1", {"region": "chr2:290000-300000"}, "window of 'g1', which is 1:280000-320000"),
        ("g1", {"region": "chr1:1-1000"}, "holds no stretch"),
        ("g1", {"region": "chr1", "flank": 5}, "not both"),
        ("g1", {"flank": 0}, "flank must be"),
    ],
)
def test_what_cannot_be_drawn_is_explained(results, gene, options, message):
    with pytest.raises(eq.InputError, match=message):
        results.plot(gene, **options)


def test_a_range_can_be_chosen_even_one_with_no_variant(results, tmp_path):
    panel = results.plot("g1", flank=5000).to_dict(validate=False)["vconcat"][0]
    assert panel["layer"][1]["encoding"]["x"]["scale"]["domain"] == [295_000, 305_000]
    said = texts(results, "g1", tmp_path, region="chr1:280,100-280,200")
    assert "The lead variant lies outside this range." in said and "0.28014" in said


def test_flags_and_the_lack_of_a_set_are_stated(results):
    lines = changed(results, flags=pl.lit("one; two")).plot("g4").title["subtitle"]
    assert {"Flag: one.", "Flag: two."} <= set(lines)
    assert any(line.startswith("No credible set: weak evidence.") for line in lines)


@pytest.mark.parametrize("version", [1, 2])
def test_older_results_are_drawn(version, tmp_path):
    old = eq.read_results(STORED / f"format-{version}")
    assert {"g0", "Ticks are transcription start sites", "A/G"} <= set(texts(old, "g0", tmp_path))


def test_an_older_gene_without_expression_says_so(monkeypatch, tmp_path):
    old = eq.read_results(STORED / "format-2")
    none = old.expression("g0").clear()
    monkeypatch.setattr(type(old), "expression", lambda *_: none)
    assert "hold no expression values" in " ".join(texts(old, "g0", tmp_path))


def test_haploids_have_one_allele_and_no_fine_mapping_has_no_pips(study, small_pool, tmp_path):
    dosage = 2.0 * (study.genotypes.dosage > 0)
    haploid = replace(study, genotypes=replace(study.genotypes, dosage=dosage))
    found = haploid.map(tmp_path / "out", fine_map=False)
    found.run["genotypes"]["remarks"][HAPLOID] = dosage.size
    said = set(texts(found, "g1", tmp_path))
    assert {"A", "G", "This run did no fine-mapping."} <= said and not {"A/G", "PIP"} & said
    flagged = replace(found, genes=found.genes.with_columns(flags=pl.lit(SILENT)))
    assert f"Flag: {SILENT}." in texts(flagged, "g1", tmp_path)


def test_the_command_draws_a_gwas_from_either_folder(results, study, tmp_path):
    gwas = simulate_gwas(study.genotypes, {study.causes["g1"]: 9})
    shared = eq.coloc(results, gwas, out=tmp_path / "coloc", progress=False)
    for n, start in enumerate([[shared.folder], [results.folder, "--coloc", shared.folder]]):
        arguments = ["plot", *start, "ALPHA", "--out", tmp_path / f"{n}.svg"]
        assert CliRunner().invoke(app, list(map(str, arguments))).exit_code == 0
    drawn = (tmp_path / "0.svg").read_text()
    assert "GWAS −log10 p" in drawn and "PP.H4 &gt; 0.99 for set 1" in drawn
    assert drawn == (tmp_path / "1.svg").read_text()
    with pytest.raises(eq.InputError, match="not from those in"):
        eq.read_results(STORED / "format-2").plot("g0", coloc=shared)


def test_the_command_asks_for_a_gene(results):
    asked = CliRunner().invoke(app, ["plot", str(results.folder), "--out", "a.png"])
    assert isinstance(asked.exception, eq.InputError) and "Name a gene" in str(asked.exception)


def test_ld_falls_in_five_fixed_bands():
    r2 = [0, 0.19, 0.21, 0.41, 0.61, 0.79, 0.81, 1]
    tests = pl.DataFrame(
        {"variant_id": list("abcdefgh"), "pos": range(8), "r2": r2, "strength": 1.0}, strict=False
    )
    points = data_of(association_panel(tests, Frame(0, 9, 5), "z", "")["layer"][1])
    assert points["band"].to_list() == [0, 0, 1, 2, 3, 3, 4, 4]


def test_a_huge_window_is_thinned_but_keeps_its_outline():
    rng, n = np.random.default_rng(0), 100_000
    columns = {
        "pos": rng.integers(0, 2e6, n),
        "r2": rng.random(n) ** 8,
        "strength": rng.exponential(1, n),
    }
    tests = pl.DataFrame(columns).with_columns(variant_id=pl.format("v{}", pl.int_range(n)))
    layers = association_panel(tests, Frame(0, 2_000_000, 5), "v7", "")["layer"]
    points = data_of(layers[1])
    assert 2000 < points.height <= 5000 and data_of(layers[2])["variant"].to_list() == ["v7"]
    assert set(tests.top_k(10, by="strength")["variant_id"]) <= set(points["variant"])


@given(st.lists(st.integers(0, 10**7), max_size=4), st.integers(1, 10**7), st.integers(1, 10**7))
def test_the_default_range_holds_all_that_matters_in_the_window(wanted, tss, window):
    start, end = default_range(wanted, tss, window)
    assert max(tss - window, 0) <= start < end <= tss + window
    assert all(start <= at <= end for at in [tss, *wanted] if abs(at - tss) <= window)


@given(st.lists(st.tuples(st.integers(0, 1000), st.integers(0, 400)), min_size=1, max_size=30))
def test_genes_in_a_row_never_overlap_and_none_is_lost_unsaid(spans):
    rows = [{"gene": f"g{n}", "tss": a, "start": a, "end": a + b} for n, (a, b) in enumerate(spans)]
    genes = pl.DataFrame(rows, GENE_MODELS).with_columns(own=pl.col("gene") == "g0")
    track, unplaced = gene_track(genes, Frame(0, 1400, 0), "")
    placed = data_of(track["layer"][0])
    assert placed.height + unplaced == len(spans) and placed.row(0)[2] == spans[0][0]
    clash = pl.col("start") <= pl.col("end").shift().over("row")
    assert placed.sort("start").filter(clash).is_empty()


def test_boxes_are_those_of_r():
    # boxplot.stats(c(1:8, 30))$stats is 1 3 5 7 8.
    people = pl.DataFrame({"genotype": 0, "y": [1.0, 2, 3, 4, 5, 6, 7, 8, 30]})
    assert box_statistics(people)["low", "q1", "median", "q3", "high"].row(0) == (1, 3, 5, 7, 8)


def test_dosages_stay_where_they_are_and_count_with_the_nearest_genotype():
    people = pl.DataFrame({"dosage": [0.0, 0.4, 0.6, 1.2, 1.3], "expression": 1e6 + np.arange(5.0)})
    cloud = boxes_panel(people, "C", "CTTTTTT")["layer"][0]
    assert data_of(cloud)["x"].to_numpy() == pytest.approx(people["dosage"].to_numpy(), abs=0.05)
    assert data_of(cloud)["y"].to_list() == people["expression"].to_list()
    labels = '[["ref/ref", "n = 2"], ["ref/alt", "n = 3"], ["alt/alt", "n = 0"]]'
    assert cloud["encoding"]["x"]["axis"]["labelExpr"].startswith(labels)


@pytest.mark.parametrize(("t", "dof"), [(60, 1000), (45, 20_000), (400, 400)])
def test_a_p_value_that_underflows_keeps_its_height(t, dof):
    density = stats.t(dof).logpdf
    tail = integrate.quad(lambda x: np.exp(density(x) - density(t)), t, 2 * t, points=[t + 1])[0]
    tests = pl.DataFrame({"p": [0.0, 0.01], "slope": float(t), "se": 1.0})
    expected = -(density(t) + np.log(2 * tail)) / np.log(10)
    assert neg_log10_p(tests, dof) == pytest.approx([expected, 2], abs=0.01)
