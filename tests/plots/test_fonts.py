"""A label in another script is drawn in an installed font, or gets one warning."""

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from formulation.plots import fonts, picture_files
from formulation.plots.style import Picture

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def only_the_fonts_in_this_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: map(str, tmp_path.iterdir()))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist[:])
    monkeypatch.setattr(fonts, "_reported", set())
    fonts._installed.cache_clear()
    yield
    fonts._installed.cache_clear()


def install(name, characters, is_truetype=True):
    pen = TTGlyphPen(None) if is_truetype else T2CharStringPen(1000, None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    outline = pen.glyph() if is_truetype else pen.getCharString()
    glyphs = dict.fromkeys([".notdef", "triangle"], outline)
    font = FontBuilder(1000, isTTF=is_truetype)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, characters), "triangle"))
    font.setupGlyf(glyphs) if is_truetype else font.setupCFF(name, {}, glyphs, {})
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    font.setupOS2()
    font.setupPost()
    font.save(f"{name}.ttf")


def files_with(label):
    picture = Picture(1, 2)
    (axes,) = picture.panels(1, 1)
    axes.set_yticks([0], [label])
    return picture_files({"picture": picture})


def test_each_script_gets_a_font_that_has_it(tmp_path, caplog):
    install("Partial", "現")
    install("Chinese", "現金")
    install("Korean", "한")
    (tmp_path / "damaged.ttf").write_text("no font")
    pdf = files_with("cash 現金 한")["picture.pdf"]
    assert [name in pdf for name in (b"Chinese", b"Korean", b"Partial")] == [True, True, False]
    assert not caplog.messages


def test_a_font_with_postscript_outlines_is_a_last_choice_and_never_passed_off_as_truetype():
    install("Outlined", "現金", is_truetype=False)  # as Noto Sans CJK is
    install("Plain", "現")
    only_truetype, other = (files_with(label)["picture.pdf"] for label in ("現", "現金"))
    assert b"Plain" in only_truetype and b"/Type3" not in only_truetype
    assert b"Outlined" in other and b"/FontFile2" not in other


@pytest.mark.slow
def test_characters_that_no_font_has_get_one_warning(caplog):
    install("Partial", "現")
    for _ in range(2):
        files_with("θ 現金")
    (message,) = caplog.messages
    assert "no installed font has 金, so" in message
