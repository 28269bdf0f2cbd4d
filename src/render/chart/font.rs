//! DejaVu Sans, by which text is measured. It is wide, so a browser's own font fits in its room.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

/// The size of all text, in a drawing's units.
pub const TEXT: f64 = 12.0;

pub static FACE: LazyLock<Face> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the font is built in"));

/// A drawing's units in one of the font's.
pub fn scale() -> f64 {
    TEXT / f64::from(FACE.units_per_em())
}

/// A character's glyph and its width. One that the font lacks is a box, with a full square's room.
pub fn glyph(character: char) -> (GlyphId, f64) {
    let Some(glyph) = FACE.glyph_index(character) else {
        return (GlyphId(0), TEXT);
    };
    let advance = FACE.glyph_hor_advance(glyph).unwrap_or(0);
    (glyph, f64::from(advance) * scale())
}

pub fn width(text: &str) -> f64 {
    text.chars().map(|character| glyph(character).1).sum()
}

pub fn widest<'a>(texts: impl Iterator<Item = &'a str>) -> f64 {
    texts.map(width).fold(0.0, f64::max)
}

/// The text, shortened until it is no wider than `room`.
pub fn fit(text: &str, room: f64) -> String {
    (1..=text.chars().count())
        .rev()
        .map(|most| crate::render::format::clip(text, most))
        .find(|short| width(short) <= room)
        .unwrap_or_default()
}
