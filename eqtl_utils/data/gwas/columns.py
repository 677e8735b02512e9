"""What each column of a GWAS file holds."""

from collections.abc import Mapping, Sequence

from ...support.errors import InputError, check_choice, examples, suggestion
from ..tables.headers import plain_name

# In order of preference, in lower case and without punctuation. The GWAS Catalog's older
# harmonised files keep the submitted columns beside their own, which start with hm.
SYNONYMS = {
    "chrom": "hmchrom chromosome chrom chr chrname chrid chrnum seqnames",
    "pos": "hmpos basepairlocation position pos bp genpos chrposition basepair bppos physpos "
    "posb37 posb38 poshg19 poshg38 bphg19 bphg38",
    "id": "variantid variant markername markerid snpid id snp marker chrpos chrposid rsid",
    "effect_allele": "hmeffectallele effectallele ea a1 allele1 testedallele codedallele "
    "riskallele effallele alleleb",
    "other_allele": "hmotherallele otherallele nea oa noneffectallele omitted a2 allele0 allele2 "
    "a0 ax noncodedallele nonriskallele allelea",
    "ref": "ref refallele referenceallele reference",
    "alt": "alt altallele alternateallele alternativeallele alt1",
    "beta": "hmbeta beta b effect effectsize logor logodds lnor estimate slope es",
    "odds_ratio": "hmoddsratio oddsratio or hazardratio hr",
    "se": "standarderror se stderr sebeta logorse stderror betase selogor stderrlogor slopese",
    "ci_lower": "hmcilower cilower l95 or95l orlower lowerci ci95l ci95lower lci lower95",
    "ci_upper": "hmciupper ciupper u95 or95u orupper upperci ci95u ci95upper uci upper95",
    "z": "z zscore zstat tstat zorfstat zvalue",
    "p": "pvalue p pval pboltlmm pboltlmminf pvalnominal pwald pvalues",
    "neg_log10_p": "neglog10pvalue neglog10p log10p mlog10p minuslog10p nlog10p mlogp lp "
    "neglog10pval log10pvalue",
    "frequency": "hmeffectallelefrequency effectallelefrequency eaf af1 a1freq freq1 afallele2 "
    "freqa1 a1frq effectallelefreq af freq frq altfreq afalt altaf allelefrequency",
    "maf": "maf minorallelefrequency minoraf",
    "n": "n obsct samplesize ntotal totaln totalsamplesize nsamples nmiss ncompletesamples neff",
    "n_cases": "ncases ncase numcases casect cases nca",
    "n_controls": "ncontrols ncontrol nctrl numcontrols ctrlct controls nco",
    "test": "test",
}
_NAME_THEM = "If it has, name the columns, as in --column pos=BP_37 --column p=PVAL."


def find_columns(header: Sequence[str], named: Mapping[str, str]) -> dict[str, int]:
    """The position of each role that the header has. ``named`` overrules the usual names.

    >>> find_columns(["CHR", "BP", "A1", "P-value"], {})
    {'chrom': 0, 'pos': 1, 'effect_allele': 2, 'p': 3}
    """
    plain, found = [plain_name(name) for name in header], {}
    for role, name in named.items():
        check_choice("role of a column", role, SYNONYMS)
        if name not in header and plain_name(name) not in plain:
            raise InputError(f"there is no column {name!r}. {suggestion(name, header)[:300]}")
        found[role] = header.index(name) if name in header else plain.index(plain_name(name))
    synonyms = dict(SYNONYMS)
    if "afallele2" in plain:  # SAIGE, whose effect is that of its second allele
        synonyms |= {"effect_allele": "allele2", "other_allele": "allele1"}
    for role, names in synonyms.items():
        free = [n for n in names.split() if n in plain and plain.index(n) not in found.values()]
        if role not in found and free:
            if header.count(header[plain.index(free[0])]) > 1:
                raise InputError(f"two columns are called {header[plain.index(free[0])]!r}.")
            found[role] = plain.index(free[0])
    return found


def check_columns(found: Mapping[str, int], header: Sequence[str]) -> None:
    """Refuse a file that cannot place a variant, or has no statistic for it."""
    has, listed = set(found), f"Its columns are {examples(header, 20)}."
    if {"INFO", "FORMAT"} <= set(header):
        raise InputError("this is a VCF. Make a table of it with bcftools query.")
    if not (has >= {"chrom", "pos"} or "id" in has):
        raise InputError(f"it seems to have no chromosome and position. {listed} {_NAME_THEM}")
    effect = has & {"beta", "odds_ratio"} and ("se" in has or has >= {"ci_lower", "ci_upper"})
    if not (effect or has & {"z", "p", "neg_log10_p"}):
        raise InputError(
            "it seems to have no p-value, z-score, or effect with its standard error. "
            f"{listed} {_NAME_THEM}"
        )


def roles_in(header: Sequence[str]) -> int:
    """How many of these names are known, which tells a header from a title."""
    return len(set(map(plain_name, header)) & set(" ".join(SYNONYMS.values()).split()))


def format_of(header: Sequence[str]) -> str:
    marks = {
        "GWAS Catalog, harmonised": {"hmcode"},
        "GWAS Catalog": {"basepairlocation"},
        "PLINK 2": {"obsct"},
        "REGENIE": {"genpos", "log10p"},
        "fastGWA": {"a1", "a2", "af1"},
    }
    plain = set(map(plain_name, header))
    return next((name for name, needed in marks.items() if needed <= plain), "plain table")
