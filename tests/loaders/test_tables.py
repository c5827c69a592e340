"""Tables as people save them."""

import gzip

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from numpy.testing import assert_allclose

from bkt_md.errors import InputError
from bkt_md.loaders import files, load
from bkt_md.loaders.tables.text import decoding

TIME = np.arange(30)
QUICK = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)
NAMES = [
    ("phi", "psi"),
    ("PHI", "Psi"),
    ("φ", "ψ"),
    ("Φ", "Ψ"),
    ("phi_2", "psi_2"),
    ("ALA2.phi", "ALA2.psi"),
]
UNITS = {1.0: ["", " (deg)", "[°]", "_deg"], np.pi / 180: ["", " (rad)", "[radians]"]}


@QUICK
@given(data=st.data())
def test_every_spelling_reads_back_the_same(write, degrees, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    factor = pick(*UNITS)
    unit = pick(*UNITS[factor])
    angles = pick(degrees, degrees % 360)[: pick(30, 3)] * factor
    separator = pick(",", ", ", ";", "\t", "  ", "|")
    mark = "." if "," in separator else pick(".", ",")
    form = pick("{:.6f}", "{:.8e}", "{!r}")
    columns = {
        name + unit: [form.format(float(x)).replace(".", mark) for x in line]
        for name, line in zip(pick(*NAMES), angles.T, strict=True)
    }
    columns |= pick({}, {"Frame": TIME.astype(str)}, {"time": (5 * TIME).astype(str)})
    columns |= pick({}, {"note": ["fine"] * 30}, {"cos_phi": ["1"] * 30})
    order = data.draw(st.permutations(list(columns)))
    quote = pick("{}", '"{}"')
    table = [order, *zip(*(columns[name] for name in order), strict=False)]
    lines = [separator.join(map(quote.format, row)) for row in table]
    lines[0] = pick("", "#", "# ") + lines[0]
    lines.insert(pick(1, 2, len(lines)), pick("", "  ", "# a remark", separator * (len(order) - 1)))
    title = pick([], ["Backbone angles of run 7", ""], ["Exported 2024-01-02", "Temperature: 300"])
    end = pick("\n", "\r\n", "\r")
    text = end.join(title + lines) + pick(end, end * 3)
    content = text.encode(
        pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "gbk", "cp932", "cp1253")
    )
    frames = load(write(pick("a.csv", "a.txt", "a"), pick(bytes, gzip.compress)(content)))
    assert frames.names == ("phi", "psi")
    assert_allclose(frames.values, np.radians(degrees[: len(angles)]), atol=1e-5)


SAMPLES = [
    "#! FIELDS time phi psi m.bias m.rct\n#! SET min_phi -pi\n#! SET max_phi pi\n"
    + "".join(f"{t}.0 -1.{t}5 2.{t}5 0.{t} 0.1\n" for t in range(9)),
    '@ xaxis label "Phi"\n@ yaxis label "Psi"\n' + "-60.5 140.5 ALA-2\n-70.5 -40.5 GLY-3\n" * 4,
    "Frame;ResID;Phi;Psi\n" + "".join(f"{t // 2};{t % 2};-6{t},5;14{t},5\n" for t in range(8)),
    "# step      r     phi\n" + "".join(f"{t} 3.{t}e+00 6.{t}e+01\n" for t in range(7)),
    'run,"time (ps)",angle,value\n'
    + "".join(f"a,{t // 2},{('phi', 'psi')[t % 2]},6{t}.5\n" for t in range(8)),
    "".join(f"{t}\t-6{t}.5\t14{t}.5\n" for t in range(7)),
]
SCRAPS = [
    b"",
    b"\n",
    b"\0",
    b"\xff",
    b'"',
    b"#",
    b"@",
    b",",
    b";",
    b" ",
    b"nan",
    b"1e999",
    b"-",
    b"(",
    b"\xc2\xb2",
]


@settings(QUICK, max_examples=500)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(
            st.integers(0, 220), st.sampled_from([0, 1, 4, 30, 999]), st.sampled_from(SCRAPS)
        ),
        min_size=1,
        max_size=4,
    ),
)
@pytest.mark.filterwarnings("error")
def test_damaged_text_gives_frames_or_our_error(write, sample, edits):
    content = sample.encode()
    for start, length, scrap in edits:
        content = content[:start] + scrap + content[start + length :]
    try:
        outcome = load(write("damaged", content), temperature=300)
    except InputError as error:
        outcome = str(error)
    assert "damaged" in outcome if isinstance(outcome, str) else np.isfinite(outcome.values).all()


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
def test_blocks_of_any_size_give_the_same_frames(write, sample, monkeypatch):
    path = write("whole", sample.replace("\n", "\r\n"), "utf-16")
    expected = load(path, temperature=300).values
    monkeypatch.setattr(decoding, "_BLOCK_BYTES", 37)
    assert np.array_equal(load(path, temperature=300).values, expected)


@pytest.mark.parametrize(
    "header",
    [
        "t,phi,psi\nps,deg,deg",
        "sep=,\nTime [ps],Phi angle,Psi angle,",
        ",0,1",
        ",phi,psi",
        '"phi","psi"',
        "# time phi psi",
        "My run,,\n,,",
        "",
    ],
)
def test_headers_of_many_tools(write, degrees, header):
    body = "".join(f"{n},{phi},{psi}\n" for n, (phi, psi) in enumerate(degrees))
    assert_allclose(load(write("a.csv", f"{header}\n{body}")).values, np.radians(degrees))


def test_residues_above_the_angles_name_the_blocks(write, rows, degrees):
    text = "ALA2,,GLY3,\nphi,psi,phi,psi\n" + rows(degrees, -degrees, separator=",")
    assert load(write("a.csv", text)).names == ("ALA2.phi", "ALA2.psi", "GLY3.phi", "GLY3.psi")


def test_numbers_as_typesetters_and_spreadsheets_write_them(write):
    text = (
        'time;phi;psi;note\n999,5;−60,5°;140;"two\nlines"\n1.000,5;−70,5°;150;x\n1 001,5;80°;-30;\n'
    )
    assert_allclose(
        np.degrees(load(write("a.csv", text)).values), [[-60.5, 140], [-70.5, 150], [80, -30]]
    )


@pytest.mark.parametrize("order", ["by frame", "by residue", "shuffled"])
def test_long_tables_in_any_order(write, degrees, order):
    lines = [f"{n // 3},A,{n % 3 + 2},GLY,{a},{b}" for n, (a, b) in enumerate(degrees)]
    lines += [f"{n},A,9,SER,,15.0" for n in range(10)]
    if order == "shuffled":
        lines = np.random.default_rng(0).permutation(lines).tolist()
    else:
        lines.sort(key=lambda line: line[0] if order == "by frame" else line[4])
    path = write("a.csv", "frame,chain,resid,resname,phi,psi\n" + "\n".join(lines))
    assert_allclose(load(path, cvs="3").values, np.radians(degrees[1::3]))
    frames = load(path)
    assert sorted(block.name for block in frames.blocks) == ["GLY2", "GLY3", "GLY4"]
    assert frames.inferred["residues left out"] == "SER9 (no value of phi)"


def test_a_column_of_runs_splits_them(write, degrees):
    lines = [f"rep{n % 2},{n // 2},{a},{b}\n" for n, (a, b) in enumerate(degrees)]
    frames = load(write("a.csv", "replica,time,phi,psi\n" + "".join(lines)))
    assert frames.runs == (15, 15)
    assert_allclose(frames.values[15:], np.radians(degrees[1::2]))


def test_columns_by_any_name_or_number(write, rows, degrees, codes):
    path = write(
        "a.csv",
        "time,End to end (nm),First,second\n" + rows(TIME, 1 + TIME % 3, degrees, separator=","),
    )
    for cvs in ("first,SECOND", "3,4", "3-4", ["First", "4"], "phi=3 psi=second"):
        assert_allclose(load(path, cvs=cvs, units="degrees").values, np.radians(degrees))
    for units in ("deg", "none,deg"):
        mixed = load(path, cvs="end to end,first", units=units)
        assert (mixed.space.periodic.tolist(), len(mixed.blocks)) == ([False, True], 1)


@pytest.mark.parametrize(
    ("header", "periodic"),
    [("x,y", [True, True]), ("d1,d2", [True, True]), ("dist,one", [False, True])],
)
def test_units_are_never_without_effect(write, rows, degrees, header, periodic):
    path = write("a.csv", f"{header}\n" + rows(degrees, separator=","))
    assert load(path, units="deg").space.periodic.tolist() == periodic


def test_doubts_about_units_are_voiced(write, rows, degrees, codes):
    unknown = load(write("a", "one\n" + rows(60 + degrees[:, 0] / 99)), cvs="one")
    assert not unknown.space.periodic.any()
    for frames in (unknown, load(degrees / 99, units="deg"), load(abs(degrees) / 99)):
        assert codes(frames) == ["doubtful-units"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("phi,psi\n-9,4\n8,-7\n", {}, "cannot tell whether.*--units"),
        ("phi,psi\n" + "-60,1.5\n-70,2.5\n" * 5, {}, "cannot tell whether 'psi'"),
        ("phi (rad),psi (rad)\n-60,140\n", {}, "--units deg"),
        ("phi (rad),psi (rad)\n-1,2\n", {"units": "deg"}, "Leave out --units"),
        ("phi,psi\n-60,140\n", {"units": "rad"}, "--units deg"),
        ("phi,psi\n-60,140\n", {"units": "turns"}, "does not know 'turns'"),
        ("phi,psi\n-60,140\n", {"cvs": "phi,pssi"}, "Did you mean 'psi'"),
        ("time,phi,psi\n0,-60,140\n", {"cvs": "1,2"}, "count from 1"),
        ("a,b,c\n1,2,3\n", {}, "which columns.*a, b, c.*--cvs"),
        ("phi,psi,phi\n-60,140,50\n", {}, "several columns have one meaning"),
        ("phi,psi\n-60,5,140,5\n-70,5,150,5\n", {}, "line 1: .*Decimal commas"),
        ("phi,psi\n(60.5),140\n(70.5),150\n", {}, r"line 2: 'phi' is '\(60.5\)'"),
        ("phi;psi\n-60,5;140,5\n1.234;150,5\n", {}, "line 3: 'phi' is '1.234'"),
        ("phi,psi\n-60,140\n#N/A,150\n-60,140\n", {}, "line 3: 'phi' is '#N/A'"),
        ("n/a,140.5\n-60.5,150.5\n-70.5,130.5\n", {}, "line 1: 'phi' is 'n/a'"),
        ('phi,psi,note\n-60,140,a\n-60,140,a\n-60,140,"a\n-60,140,a\n', {}, "line 4: a quotation"),
        ("phi,psi\n", {}, "no rows"),
        ("phi,psi,note\n-60,140,a\n-70,150,b\n", {"weights": "log:note"}, "'note' is text"),
        ("w0.dat\t0.4\t\nw1.dat\t0.5\t\nw2.dat\t0.6\t\n", {}, "lists files.*its spring"),
        (
            "frame,resid,phi,psi\n0,2,-60,140\n0,3,-60,140\n1,3,-60,140\n2,2,50,40\n2,3,50,40\n",
            {},
            "one row in every",
        ),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(
    refused, write, text, options, message
):
    with refused(message):
        load(write("a.csv", text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "frame;rmsd\n0;1,250\n1;2,500\n",
        "frame,rmsd\n0,1.250\n1,2.500\n",
        "time;rmsd\n0.000;1.250\n1.000;2.500\n",
        "phi\trmsd\n-60,125\t1,250\n55,750\t2,500\n",
    ],
)
def test_three_decimals_are_no_thousands_where_the_table_shows_it(write, text):
    frames = load(write("a.csv", text), cvs="rmsd")
    assert frames["rmsd"].tolist() == [1.25, 2.5]
    assert "ambiguous-numbers" not in [each.code for each in frames.warnings]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('frame,x\n0,980\n1,"1,001"\n2,"1,010"\n', "line 3: '1,001' was read as 1.001, but may"),
        ("frame\tx\n0\t-12,500\n1\t-12,750\n", "'-12,500' was read as -12.5, but may mean -12500"),
        ("frame;x\n0;1.000\n1;1.001\n", "line 2: '1.000' was read as 1, but may mean 1000"),
    ],
)
def test_marks_that_may_separate_thousands_get_a_warning(write, text, message):
    warnings = load(write("a.csv", text), cvs="x", units="none").warnings
    (said,) = (each.message for each in warnings if each.code == "ambiguous-numbers")
    assert message in said


def test_the_colours_of_a_terminal_do_not_hide_a_heading(write):
    frames = load(write("a.log", "\x1b[1;32mtime rmsd(nm)\x1b[0m\n0 0.25\n1 \x1b[31m0.5\x1b[0m\n"))
    assert (frames.space.axes[0].heading(), frames["rmsd"].tolist()) == ("rmsd (nm)", [0.25, 0.5])


def test_an_empty_column_in_a_later_run_is_not_read_as_zeros(write, refused):
    for name, energies in {"cold": (-9.5, -8.5), "hot": ("", "")}.items():
        lines = (f"{time},{60 + time}.5,{energy}\n" for time, energy in enumerate(energies))
        write(f"{name}.csv", "time,chi1 (deg),potential (kJ/mol)\n" + "".join(lines))
    with refused(r"hot\.csv: 'potential \(kJ/mol\)' is text, or empty"):
        load(write("runs.csv", "file,temperature\ncold.csv,300\nhot.csv,330\n"))


def test_inputs_must_be_alike_and_differ(write):
    first, second = write("a.csv", "phi,psi\n-60,140\n"), write("b.csv", "phi,r\n-60,1.5\n")
    with pytest.raises(InputError, match=r"a.csv gives phi, psi, but .*b.csv gives phi, r"):
        load([first, second])
    with pytest.raises(InputError, match="given twice"):
        load([first, first.parent / "*.csv"])


def test_limits_on_size(write, monkeypatch):
    with pytest.raises(InputError, match="line of more than"):
        load(write("line", "1," * (decoding.MAX_LINE_LENGTH // 2 + 1)))
    with pytest.raises(InputError, match="100,001 columns"):
        load(write("wide", "1," * 100_000 + "1\n"))
    with pytest.raises(InputError, match="lines before its rows"):
        load(write("blank", "\n" * 300_000))
    monkeypatch.setattr(files, "_FREE_BYTES", 0)
    with pytest.raises(InputError, match="unpacks to more than"):
        load(write("bomb.gz", gzip.compress(b"-60 140\n" * 2**19)))
    with pytest.raises(InputError, match="cut off"):
        load(write("cut.gz", gzip.compress(b"-60 140\n" * 99)[:-12]))


def test_twenty_thousand_columns_pair_up_by_their_numbers(tmp_path):
    names = [f"{angle}{number}" for angle in ("phi", "psi") for number in range(10_000)]
    degrees = np.random.default_rng(0).integers(-170, 170, (3, len(names)))
    np.savetxt(tmp_path / "wide.csv", degrees, "%d", ",", header=",".join(names), comments="")
    frames = load(tmp_path / "wide.csv")
    assert len(frames.blocks) == 10_000
    last = frames.blocks[-1].of(frames.values)
    np.testing.assert_allclose(np.degrees(last), degrees[:, [9_999, 19_999]])
