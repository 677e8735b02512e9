"""BED annotations, group files, and the exons of a GTF."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eqtl_utils as eq
from eqtl_utils.data.tables.gene_features import read_features
from eqtl_utils.data.tables.groups import read_groups
from eqtl_utils.data.tables.intervals import MOST_CATEGORIES, read_annotations
from eqtl_utils.mapping.annotations.features import within

BED = "chr1\t10\t20\tenhancer\nchr1\t15\t30\tenhancer\nchr2\t0\t5\tpromoter\n"


@pytest.mark.parametrize(
    "content",
    [
        BED,
        BED.replace("\n", "\r\n"),
        BED.replace("\t", " "),
        BED.replace("chr", ""),
        gzip.compress(BED.encode(), mtime=0),  # the bytes are in the name of the test
        "\ufeff" + BED,
        'browser position chr1:1-99\ntrack name="my states"\n' + BED,
        "#chrom\tstart\tend\tname\n" + BED,
        "chrom,start,end,state\n" + BED.replace("\t", ","),
        BED.replace("\n", "\t0\t.\t10\t20\t255,0,0\n"),
    ],
)
def test_a_bed_file_however_it_was_saved(write, content):
    found = read_annotations([write(content, "states.bed")])
    assert found.names == ["enhancer", "promoter"]
    assert found.intervals.rows() == [(0, "1", 11, 30), (1, "2", 1, 5)]


def test_a_file_of_peaks_is_one_category_named_after_it(write):
    named = write("".join(f"1\t{n}0\t{n}5\tpeak_{n}\n" for n in range(1, 9)), "atac.narrowPeak")
    found = read_annotations([named, write("1\t0\t9\n", "ctcf.bed.txt"), named])
    assert found.names == ["atac", "ctcf"] and "names or scores each" in found.notes[0]


def test_two_files_may_share_a_categorys_name(write):
    found = read_annotations([write(BED, "liver.bed"), write("1\t0\t9\tenhancer\n", "lung.bed")])
    assert found.names == ["enhancer (liver)", "promoter", "enhancer (lung)"]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("1\t5\n1\t9\n", "three columns"),
        ("1\t0\t9\n1\t30\t20\n", "line 2.*ends before it starts"),
        ("1\tten\t20\n1\t0\t9\n", "line 1.*not a number"),
        ("chrom\tstart\tend\n", "no (intervals|rows)"),
        (b"\x6c\x1b\x01\x00", "PLINK genotypes"),
        (b"\xeb\xf2\x89\x87\x00", "bigBedToBed"),
        ("".join(f"1\t0\t9\tk{n}\n" * 6 for n in range(MOST_CATEGORIES + 1)), "over the limit"),
    ],
    ids=range(7),
)
def test_what_is_not_a_bed_file_is_refused_with_the_cause(write, content, said):
    with pytest.raises(eq.InputError, match=said):
        read_annotations([write(content, "states.bed")])


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 12)), min_size=1, max_size=12))
def test_a_base_is_annotated_exactly_when_some_line_covers_it(write, spans):
    lines = "".join(f"1\t{start}\t{start + length}\n" for start, length in spans)
    intervals, pos = read_annotations([write(lines, "a.bed")]).intervals, np.arange(1, 70)
    expected = [any(start < at <= start + length for start, length in spans) for at in pos]
    assert within(pos, *intervals["start", "end"].to_numpy().T).tolist() == expected


INTRONS = "1:10:20:clu_1_+", "1:10:30:clu_1_+", "1:50:60:clu_2_-"
GROUPS = dict(zip(INTRONS, ["clu_1_+", "clu_1_+", "clu_2_-"], strict=True))


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("", "{0}\t{1}"),
        ("", "{0},{1}\r"),
        ("phenotype_id\tgroup_id\n", "{0}\t{1}"),
        ("gene_id\tnote\tphenotype_id\n", "{1}\tx\t{0}"),
        ("#Chr\tstart\tend\tpid\tgid\tstrand\ts1\ts2\n", "1\t9\t10\t{0}\t{1}\t+\t0.1\t0.2"),
        ("#Chr\tstart\tend\tID\ts1\ts2\n", "1\t9\t10\t{0}\t0.1\t0.2"),
        ("chrom s1 s2\n", "{0} 3/10 0/4"),
    ],
    ids=["tensorqtl", "csv", "header", "named", "qtltools", "leafcutter-bed", "leafcutter-counts"],
)
def test_each_tools_groups(write, header, line):
    text = header + "".join(line.format(*pair) + "\n" for pair in GROUPS.items())
    assert read_groups(write(text), INTRONS) == GROUPS


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a\tx\na\ty\n", "in two groups"),
        ("x\ta\ny\tb\n", "second column"),
        ("c\tx\nd\ty\n", "no phenotype has a group"),
        ("a\nb\n", "two columns"),
    ],
)
def test_groups_that_cannot_be_used(write, text, said):
    with pytest.raises(eq.InputError, match=said):
        read_groups(write(text), ["a", "b"])


def test_a_gtf_and_a_gff3_give_the_same_merged_exons(write):
    parts = [("gene", 100, 900), ("mRNA", 100, 900), ("exon", 100, 200), ("exon", 150, 300)]
    parts.append(("exon", 800, 900))
    gtf = ['gene_id "g"; gene_name "ABC";'] * 5
    gff = ["ID=gene:g;Name=ABC", "ID=t;Parent=gene:g;Name=ABC-1", *["Parent=t"] * 3]
    for attributes in gtf, gff:
        lines = zip(parts, attributes, strict=True)
        text = "".join(f"1\t.\t{k}\t{a}\t{b}\t.\t-\t.\t{rest}\n" for (k, a, b), rest in lines)
        found = read_features(write(text)).drop("biotype").rows()
        assert found == [("g", "1", 900, "ABC", 100, 900, "-", [100, 800], [300, 900])]
