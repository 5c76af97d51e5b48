"""A file that is not read is named for what it is, a hostile one is refused, and a table is never taken for either."""

import gzip
import io
import json
import zipfile

import pytest
from support import run

from blocksim.base.diagnostics import InputError
from blocksim.formats.layouts import documents, reader
from blocksim.formats.layouts.documents import place_of, read_json, read_xml
from blocksim.formats.layouts.reader import read_layout

XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
PBF = b"\0\0\0\x0d\n\tOSMHeader\x18\x7c\x10\x72"
TEXTS = {
    "railML 2": (
        XML + '<railml xmlns="http://www.railml.org/schemas/2013" version="2.2"><infrastructure/></railml>',
        "railML",
    ),
    "railML 3": (XML + '<!-- <osm> -->\n<railML xmlns="https://www.railml.org/schemas/3.1" version="3.1"/>', "railML"),
    "railML with a prefix": ('<rail3:railML xmlns:rail3="https://www.railml.org/schemas/3.2"/>', "railML"),
    "railML cut short": (XML + '<railml version="2.4"><infrastructure><tra', "railML"),
    "railML after a long comment": (f"{XML}<!--{' ' * 70_000}--><railml/>", "railML"),
    "PlanPro": (
        XML + '<nsPlanPro:PlanPro_Schnittstelle xmlns:nsPlanPro="http://www.plan-pro.org/modell/PlanPro/1.10.0.1">'
        "<LST_Planung/></nsPlanPro:PlanPro_Schnittstelle>",
        "PlanPro",
    ),
    "OSM": ("<?xml version='1.0'?>\n<osm version='0.6' generator='JOSM'><node id='1'/></osm>", "OpenStreetMap"),
    "Overpass": ('{"version": 0.6, "generator": "Overpass API", "osm3s": {}, "elements": []}', "OpenStreetMap"),
    "GeoJSON": ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
    "rolling stock": ('{"railjson_version": "3.2", "effort_curves": {}}', "OSRD's rolling stock"),
    "HTML": ("<!doctype html>\n<meta charset=utf-8><p>Not found<br>", "a web page"),
    "another plan": ("<plan><meal/></plan>", "XML of an unknown kind, which begins with <plan>"),
    "XML with text": ("<note>Süd</note>", "XML of an unknown kind, which begins with <note>"),
    "an object": ('{"name": "Süd"}', "JSON of an unknown kind"),
    "a list": ("[null]", "JSON of an unknown kind"),
    "a station": ('# Ours\nstation "Süd"\nlever k1\n', "a station already"),
}


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def refusal(tmp_path, content, name="plan.dat"):
    (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError) as raised:
        read_layout(path, "", None, [])
    return raised.value.diagnostics[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("case", TEXTS)
def test_a_text_is_named_in_any_encoding(tmp_path, case, encoding):
    text, what = TEXTS[case]
    found = refusal(tmp_path, text.replace("\n", "\r\n").encode(encoding))
    assert found.kind == "unknown-format"
    assert found.message.startswith(f"this is {what}")


@pytest.mark.parametrize(
    ("content", "name", "what"),
    [
        (PBF, "map.osm.pbf", "OpenStreetMap"),
        (gzip.compress(b"<osm/>", mtime=0), "map.osm.gz", "compressed"),
        (b"%PDF-1.7\n", "table.csv", "PDF"),
        (b"lever k1\n", "ours.boda", "a station already"),
        (zipped({"infra.json": "{}"}), "plans.xlsx", "a zip archive, and no workbook"),
        (zipped({}), "empty.zip", "a zip archive"),
        (zipped({"content.xml": "", "manifest.xml": ""}), "station.planpro", "PlanPro"),
        (zipped({"word/document.xml": ""}), "table.docx", "a text document"),
        (zipped({"mimetype": "application/vnd.oasis.opendocument.text"}), "table.odt", "no spreadsheet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_command_names_a_file_and_lists_what_it_reads(tmp_path, content, name, what):
    (tmp_path / name).write_bytes(content)
    result = run("import", tmp_path / name, "-o", tmp_path / "out.boda")
    output = " ".join(result.output.split())
    assert result.exit_code == 2
    assert all(word in output for word in ("unknown-format", what, "BahnDSL", ".sig", "JMRI", "RailJSON", "CSV"))
    assert not (tmp_path / "out.boda").exists()


def test_a_map_beyond_the_limit_of_size_is_still_named(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_BYTES", 100)
    assert "OpenStreetMap" in refusal(tmp_path, PBF + bytes(200)).message
    assert refusal(tmp_path, json.dumps([0] * 200)).kind == "too-large"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "subset",
    [
        '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9)),
        '<!ENTITY e9 SYSTEM "URI">',
        '<!ENTITY % outer SYSTEM "URI"> %outer;',
        '<!ATTLIST layout-config filler CDATA "ha">',
    ],
    ids=["billion laughs", "external", "parameter", "default"],
)
def test_entities_are_refused(tmp_path, subset, encoding):
    (own := tmp_path / "own.txt").write_text("marmalade")
    text = f"{XML}<!DOCTYPE layout-config [{subset.replace('URI', own.as_uri())}]>\n<layout-config>&e9;</layout-config>"
    found = refusal(tmp_path, text.encode(encoding))
    assert (found.kind, found.at.line) == ("xml-entity", 2)
    assert "marmalade" not in repr(found)


def test_a_document_type_is_not_fetched(tmp_path):
    (own := tmp_path / "own.dtd").write_text('<!ENTITY e "marmalade"><!ATTLIST a taste CDATA "marmalade">')
    head = f'<!DOCTYPE a SYSTEM "{own.as_uri()}">'
    assert read_xml(f"{head}<a/>".encode(), "a.xml", None, []).get("taste") is None
    assert "undefined entity" in refusal(tmp_path, f"{head}<a>&e;</a>").message


@pytest.mark.parametrize(("opening", "closing"), [("<a>", "</a>"), ("[", "]"), ('{"a":', "}"), ("[", "")])
def test_deep_nesting_is_refused(tmp_path, opening, closing):
    assert refusal(tmp_path, opening * 100_000 + "1" + closing * 100_000).kind == "too-deep"
    assert refusal(tmp_path, opening * 100 + "1" + closing * 100, "plan.json").kind != "too-deep"


def test_brackets_in_a_string_do_not_nest():
    content = ["\\", '"' + "[" * 500]
    assert read_json(json.dumps(content).encode(), "a.json", None, []) == content


def test_too_many_parts_and_swollen_names_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "MAX_PARTS", 50)
    for text in (f"<a>{'<b/>' * 50}</a>", json.dumps([[]] * 50), f'<a xmlns="{"n" * 1001}"/>'):
        assert refusal(tmp_path, text).kind == "too-large"


@pytest.mark.parametrize(
    ("text", "name", "line"),
    [
        ('{"track_sections": [\n{"id": "a"},\n', "plan.dat", 3),
        ("{'track_sections': []}", "plan.json", 1),
        ('{"a": ' + "1" * 5000 + "}", "plan.json", 0),
        (f"\n\n{XML}<layout-config>\n</turnouts>", "plan.dat", 5),
    ],
    ids=["cut short", "single quotes", "long number", "tags"],
)
def test_a_damaged_document_names_its_line(tmp_path, text, name, line):
    found = refusal(tmp_path, text, name)
    assert (found.kind, found.at.line) == ("syntax", line)


@pytest.mark.parametrize(
    ("declared", "actual"), [("ISO-8859-2", "iso-8859-2"), ("UTF-8", "utf-16"), ("UTF-16", "utf-8")]
)
def test_xml_keeps_its_letters_and_lines(declared, actual):
    root = read_xml(f'<?xml version="1.0" encoding="{declared}"?>\r\n<a name="Plzeň"/>'.encode(actual), "a", None, [])
    assert (root.get("name"), place_of(root, "a").line) == ("Plzeň", 2)


@pytest.mark.parametrize("name", ["routes.csv", "routes.txt"])
@pytest.mark.parametrize(
    "first",
    ["<No>", "<b>No</b>", "<br><b>No", "<!>", "<?>", '<a id="1">', "[No]", "[[No]]", "[1]", "{}", "{No}", '{"No"}'],
)
def test_a_table_may_begin_with_a_bracket(tmp_path, first, name):
    (tmp_path / name).write_text(f"{first},Route,Signal,Points\n1,a1,A,W1+\n")
    result = run("import", tmp_path / name)
    assert result.exit_code == 0
    assert "route a1 from A" in result.stdout


def test_a_cell_in_html_is_no_web_page(tmp_path):
    (path := tmp_path / "routes.csv").write_text("<html>Route</html>;Signal\na1;A\n")
    assert read_layout(path, "", None, []) is None


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("<!-- ours -->", ""),
        ('<div align="center">', "</div>"),
        ("[Home](a.md)", ""),
        ("{% raw %}", ""),
        ("<svg/>", ""),
    ],
)
def test_markdown_may_begin_with_markup(tmp_path, before, after):
    (path := tmp_path / "routes.md").write_text(f"{before}\n\n| Route | Signal |\n|:--|---|\n| a1 | A |\n\n{after}")
    assert read_layout(path, "", None, []) is None


@pytest.mark.parametrize(
    "content",
    [
        zipped({"xl/workbook.xml": ""}),
        zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": ""}),
        b"PK\x03\x04 damaged",
        b"PK,Route,Signal\n",
        b"Station,Route,Signal\n",
        b'{"interlocking-table": []}',
        b"{interlocking-table: []}",
    ],
    ids=range(7),
)
def test_other_tables_go_to_their_reader(tmp_path, content):
    (path := tmp_path / "table").write_bytes(content)
    assert read_layout(path, "", None, []) is None
