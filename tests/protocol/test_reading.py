import pytest

from bkt_md.errors import InputError
from bkt_md.protocol.reading import parse_changes, protocol_text, read_protocol
from bkt_md.protocol.shipped import shipped_protocols

DATA = "data:\n  files: [run.npy]\n"
GAUSSIAN = (
    DATA + "sampling:\n  source:\n    kind: gaussian\n    mean: [0, 1]\n    covariance: [[1]]\n"
)
BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 9)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.fixture
def read(tmp_path):
    def read_text(text, *settings, encoding="utf-8"):
        (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
        return read_protocol(tmp_path / "p.yaml", parse_changes(settings))

    return read_text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DATA + "spectrum:\n  bandwith: 0.1\n", r"line 4: spectrum.bandwith: .*mean 'bandwidth'"),
        (DATA + "samplng: {}\n", "line 3: samplng: .*mean 'sampling'"),
        (DATA + "particles: 5\n", "belongs under 'sampling'"),
        (GAUSSIAN.replace("mean", "maen"), "line 6: sampling.source.maen: .*mean 'mean'"),
        (GAUSSIAN.replace("gaussian", "gausian"), "mean 'gaussian'"),
        (GAUSSIAN.replace("    mean: [0, 1]\n", ""), "line 4: sampling.source: 'mean' is missing"),
        (DATA + "sampling:\n  particles: -5\n", "line 4: .*-5 will not do.*greater than or equal"),
        (DATA + "sampling:\n  particles: true\n", "cannot be true or false"),
        (DATA + "spectrum:\n  bandwidth: 0,1\n", "'0,1' will not do.*number, or be 'auto'"),
        (DATA + "sampling:\n  horizon: .nan\n", "finite"),
        (DATA + "spectrum:\n  degree: 28\n", "needs `dictionary: fourier"),
        (DATA + "spectrum: fourier\n", "key: value"),
        (DATA + "  dataset: demo-alanine\n", "exactly one of"),
        (DATA + "  files: [other.npy]\n", "line 3: 'files' is given on line 2 too"),
        (DATA + "\tstride: 2\n", "line 3: this is not valid YAML"),
        (DATA + "format: 2\nnew_key: 1\n", "format 2.*Upgrade"),
        ("sampling: {}\n", "`data` or a `simulate`"),
        ("", "is empty"),
        ("\x00\x01", "not a text file"),
        ("data: !!python/object/apply:os.getcwd []\n", "may not have the tag"),
        ("data: &a [*a]\n", "holds itself"),
        ("[" * 5000, "32 levels"),
        pytest.param(BOMB, "100,000 values", id="aliases that multiply"),
        pytest.param("#" * 4_000_001, "too many for a protocol", id="huge"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_is_named_with_its_place_and_cure(read, text, message):
    with pytest.raises(InputError, match=rf"p\.yaml.*{message}"):
        read(text)


def test_numbers_and_words_are_read_as_people_mean_them(read):
    protocol = read(DATA + "  cvs: [no, 2]\nsampling:\n  particles: 1e5\n  seed: 010\nreport:\n")
    assert (protocol.sampling.particles, protocol.sampling.seed) == (100_000, 10)
    assert protocol.data.cvs == ["no", "2"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_from_windows_editors_read_the_same(read, encoding):
    text = (DATA + "description: Nüske\n").replace("\n", "\r\n")
    assert read(text, encoding=encoding).description == "Nüske"


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match="line 3: this is not UTF-8"):
        read(DATA + "description: Nüske\n", encoding="cp1252")


def test_spacing_copied_from_a_web_page_reads_the_same(read):
    assert read(DATA.replace(" ", "\xa0")) == read(DATA)


def test_paths_are_relative_to_the_file_but_those_set_to_where_one_stands(
    read, tmp_path, monkeypatch
):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    data = read(DATA, "data.topology=top.pdb").data
    assert data.files == [str(tmp_path / "run.npy")]
    assert data.topology == str(tmp_path / "here" / "top.pdb")
    data = read(DATA, "data.state=1", "data.states=earlier").data
    assert data.states == str(tmp_path / "here" / "earlier")


def test_setting_an_origin_or_a_kind_replaces_the_old_one(read):
    settings = (
        "data.dataset=demo-alanine",
        "sampling.source.path=x.npy",
        "sampling.source.kind=file",
    )
    protocol = read(GAUSSIAN, *settings)
    assert (protocol.data.files, protocol.sampling.source.kind) == (None, "file")
    assert read(GAUSSIAN, "sampling.source.mean.1=2.5").sampling.source.mean == [0, 2.5]


def test_a_misspelt_setting_is_not_blamed_on_the_file(read):
    with pytest.raises(InputError, match=r"^sampling\.particle: .*'particles'"):
        read(DATA, "sampling.particle=5")


def test_text_that_looks_like_a_number_survives_saving(read):
    protocol = read(DATA + "  cvs: ['1e5', '010', 'null']\n")
    assert read(protocol_text(protocol)) == protocol


@pytest.mark.parametrize("name", shipped_protocols())
def test_each_shipped_protocol_is_described_and_survives_saving(read, name):
    protocol = read_protocol(shipped_protocols()[name])
    assert protocol.description
    assert read(protocol_text(protocol)).model_dump() == protocol.model_dump()
