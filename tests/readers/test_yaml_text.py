import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from phigamma.errors import InputError
from phigamma.foundation.limits import STUDY_BYTES
from phigamma.readers import yaml_text
from phigamma.readers.yaml_text import read_yaml

CLEAN = "title: 보 설계\ncodes:\n  current:\n    factors: {phi: 0.9}\n    checks:\n      - a >= b\n      - a >= c\n"


@pytest.fixture(params=["libyaml", "python"])
def read(request, tmp_path, monkeypatch):
    if request.param == "python":
        monkeypatch.setattr(yaml_text, "_LOADER", yaml.SafeLoader)

    def read(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return read_yaml(tmp_path / "s.yaml", "s.yaml")

    return read


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("1e-3", 0.001),
        ("2E5", 2e5),
        ("010", 10),
        ("100_000", 100000),
        ("−1.5", -1.5),
        ("1,05", 1.05),
        ("0,125", 0.125),
        ("1,234.5", 1234.5),
        ("1.234", 1.234),
        ("12,5 m", "12.5 m"),
        ("True", True),
        ("~", None),
        ("'1.5'", "1.5"),
        ("“a b”", "a b"),
        *((text, text) for text in ("no", "N", "on", "yes", "1:30", "2024-01-02", "0x10", "3.4.1", "10%", "4x10")),
        ("{bias: 1,05, cov: 0,1}", {"bias": 1.05, "cov": 0.1}),
        ("{mean: 1,05 * Dn}", {"mean": "1,05 * Dn"}),
        ("{g: R - max(D, L), b: 1}", {"g": "R - max(D, L)", "b": 1}),
        ("[R >= min(a,b, c), R >= d]", ["R >= min(a,b, c)", "R >= d"]),
        ("[1,2,3]", [1, 2, 3]),
        ("[0.6,1.0, 2]", [0.6, 1.0, 2]),
        ("{no: 1, 2: 2, true: 3}", {"no": 1, "2": 2, "true": 3}),
    ],
)
def test_values(read, typed, meant):
    found = read(f"key: {typed}\n").data["key"]
    assert (found, type(found)) == (meant, type(meant))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp949"])
def test_encodings(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n"), encoding).data == yaml.safe_load(CLEAN)


@pytest.mark.parametrize(("old", "new"), [("  ", "\t"), (": ", ":\t"), ("  ", "\xa0\xa0"), ("\n", "\t\n")])
def test_tabs_and_other_spaces(read, old, new):
    assert read(CLEAN.replace(old, new)).data == yaml.safe_load(CLEAN)


def test_anchors_and_merges(read):
    text = "a: &a {x: 1, y: [2]}\nb: &b {x: 5, z: 3}\nc: {<<: [*a, *b], z: 4}\nd: *a\n"
    data = read(text).data
    assert data == yaml.safe_load(text)
    assert data["d"]["y"] is not data["a"]["y"]


def test_lines(read):
    document = read(CLEAN)
    assert document.line(("codes", "current", "checks", 1)) == 7
    assert document.line(("codes", "current", "factors", "absent", 3)) == 4
    assert document.line(("absent",)) == 1


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3.*'a' is duplicated.*line 1"),
        ("a: 1\nb: 1,050\n", r"line 2.*decimal comma.*1\.05 or 1050"),
        ("a: [0,6, 1,0]\n", "line 1.*`0,6`.*decimal comma"),
        ("a: [1,05]\n", "decimal comma"),
        ("grid:\n  span: 10,20\n", "line 2.*square brackets"),
        ("a: {b:1}\n", "no space after its colon"),
        ("a:\n  b:\n    c: 1\n\td:\n", "line 4.*spaces, not tabs"),
        ("a: !!python/object/apply:math.sqrt [4]\n", "data, not code"),
        ("a: &x [*x]\n", "names no anchor"),
        (BOMB, "aliases"),
        ("a: " + "[" * 5000, "nesting"),
        ("a: 1\nb: [1, 2\nc: 3\n", "line 2.*Close the bracket"),
        ("title: Beams: steel\n", "line 1.*quotes"),
        ('a: "C:\\data\\Users"\n', "In a path"),
        ("a: 1\n---\nb: 2\n", "second YAML document"),
        ("# nothing\n", "empty"),
        ("- a\n", "not a mapping"),
        pytest.param("#" * (STUDY_BYTES + 1), "limit is 5 MB", id="size"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert caught.value.problems[0].file == "s.yaml"
    assert caught.value.problems[0].mend


WORDS = st.text("abNnoy _:#-'한", min_size=1).map(str.strip).filter(bool)
DATA = st.recursive(
    st.integers(-(10**9), 10**9) | st.floats(allow_nan=False) | st.booleans() | st.none() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=8,
)
QUICK = settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])


@QUICK
@given(value=DATA, flow=st.booleans())
def test_what_pyyaml_writes_is_read_back(read, value, flow):
    assert read(yaml.safe_dump({"key": value}, default_flow_style=flow, allow_unicode=True)).data == {"key": value}


@QUICK
@given(text=st.text("a1,.:-[]{}&*!<|'\"#? \t\n", max_size=25))
def test_any_text_is_data_or_an_input_error(read, text):
    try:
        assert isinstance(read(f"a: {text}").data, dict)
    except InputError as error:
        assert error.problems[0].place.startswith("line")
