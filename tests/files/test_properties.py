"""Random synthetic frames read back equal, and damaged files raise only ValueError."""

import csv
import gzip
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from tests.files.test_layouts import CSV, FORMATS, TABLE, save

LABELS = ["None", "École", "low", "a, b", "x;y", 'say "no"', "5' 2\"", "tab|bar", "#3", "Total hip"]


def random_frame(rng, n):
    makers = [
        lambda: rng.integers(2, size=n),
        lambda: rng.integers(-(10**9), 10**9, size=n),
        lambda: rng.normal(size=n) * 10.0 ** rng.integers(-8, 8),
        lambda: np.append(0.5, rng.lognormal(8, 1, n - 1).round(2)),
        lambda: np.append(0.5, np.where(rng.random(n - 1) < 0.3, np.nan, rng.random(n - 1))),
        lambda: rng.choice(LABELS, n),
        lambda: [f"P{k}" for k in rng.permutation(n)],
    ]
    names = rng.permutation(["age", "Größe", "Weight, kg", "y 2", "q1_a", "pay (net)", "n"])
    kinds = [0, *rng.integers(len(makers), size=rng.integers(2, 6))]
    pairs = zip(names, rng.permutation(kinds), strict=False)
    return pd.DataFrame({str(name): makers[kind]() for name, kind in pairs})


def random_dialect(rng, data):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sep, end = pick(*",;\t|"), pick("\n", "\r\n", "\r")
    options = {"decimal": pick(*".,"), "na_rep": pick("", "NA", ".", "#N/A")}
    options["quoting"] = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    lines = data.to_csv(index=False, sep=sep, lineterminator="\n", **options).splitlines()
    for _ in range(pick(0, 0, 3)):
        lines.insert(rng.integers(1, len(lines)), pick("", sep * (data.shape[1] - 1)))
    above = pick([], [], ["Table 3"], ["Illness, by income", ""], ["# synthetic", "# n = 5"])
    below = pick([], [], [""], ["", "Source: made up, 2020"], ["* provisional"])
    raw = end.join(above + lines + below).encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-32"))
    return pick(raw, raw, gzip.compress(raw))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("sizes", "files"), [((3, 60), 150), ((2100, 2600), 12)])
def test_random_text_reads_back_equal(sizes, files):
    for seed in range(files):
        rng = np.random.default_rng([seed, *sizes])
        data = random_frame(rng, rng.integers(*sizes))
        read = cci.read_table(io.BytesIO(random_dialect(rng, data)), verbose=False)
        pd.testing.assert_frame_equal(read, data, check_exact=True, obj=f"seed {seed}")


@pytest.mark.filterwarnings("error::cci_toolkit.CCIWarning")
@pytest.mark.parametrize("kind", [kind for kind in FORMATS if kind != "por"])
def test_random_frames_read_back_in_every_format(kind, tmp_path):
    for seed in range(4):
        data = random_frame(np.random.default_rng(seed), 20)
        data.columns = [f"v{k}" for k in range(data.shape[1])]
        read = cci.read_table(save(data, tmp_path / f"data.{kind}"), verbose=False)
        pd.testing.assert_frame_equal(read, data, rtol=1e-14, atol=0)


def outcome(text, sep):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = cci.read_table(io.StringIO(text), sep=sep, verbose=False).to_csv()
        except ValueError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "line",
    [
        "7,a,1.5",
        "7,a,1,5,3",
        "7,a,about 3,3",
        "7,a,inf,3",
        "7,a,NA,3",
        "7,a,1.5,1.000",
        "1.000,a,1.5,3",
        "12345678901234567,a,1.5,3",
        '7,"two\n8,a,2.5,3\nlines",1.5,3',
        "7,5' 2\",1.5,3",
        '7,"open,1.5,3',
        ",,,",
        "# a comment",
        "# a comment,,,",
        "id,g,x,k",
        "4498500,Total,,",
        "4498500,,,",
    ],
)
def test_a_line_deep_in_a_long_file_is_judged_as_in_a_short_one(line, monkeypatch):
    rows = [f"{k},{'ab'[k % 2]},{k / 4},{k % 3}" for k in range(3000)]
    text = "\n".join(["id,g,x,k", *rows[:1234], line, *rows[1234:]])
    long = outcome(text, ",")
    monkeypatch.setattr("cci_toolkit.files.text.SAMPLE", 10_000)
    assert long == outcome(text, ",")


def damaged(rng, raw):
    at, other = sorted(rng.integers(len(raw), size=2))
    noise = rng.bytes(rng.integers(1, 9))
    return [
        raw[:at],
        raw[:at] + raw[other:],
        raw[:at] + noise + raw[at + len(noise) :],
        raw[:at] + bytes(other - at) + raw[other:],
    ][rng.integers(4)]


@pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")
@pytest.mark.parametrize("kind", ["csv", "gz", "zip", *FORMATS])
def test_damaged_files_raise_only_value_errors(kind, tmp_path):
    path, rng, refused = tmp_path / f"data.{kind}", np.random.default_rng(0), 0
    if kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("data.csv", CSV)
    elif kind in FORMATS:
        save(TABLE.iloc[::20].reset_index(drop=True), path)
    else:
        path.write_bytes(gzip.compress(CSV.encode(), mtime=0) if kind == "gz" else CSV.encode())
    raw = path.read_bytes()
    for _ in range(40):
        path.write_bytes(damaged(rng, raw))
        try:
            cci.read_table(path, verbose=False)
        except ValueError as error:
            assert type(error) is ValueError  # ours, and not a library's subclass
            refused += 1
    assert refused
