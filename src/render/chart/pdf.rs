//! A drawing as a PDF of one page. Text is drawn as outlines, so there is no font to embed.

use std::io::Read;

use flate2::{Compression, read::ZlibEncoder};
use ttf_parser::OutlineBuilder;

use super::{
    Colour, Drawing, Paint,
    drawing::{Anchor, Point, Shape, rounded},
    font,
};

impl Drawing {
    pub fn pdf(&self) -> Vec<u8> {
        let scale = 1.0 / Self::UNITS_PER_POINT;
        let (width, height) = self.outer_size();
        // A PDF counts upwards from the bottom.
        let (x, y) = (self.left * scale, (height - self.top) * scale);
        let mut page = format!("{scale:.6} 0 0 -{scale:.6} {x:.2} {y:.2} cm 1 j\n");
        for shape in &self.shapes {
            page += &match shape {
                Shape::Path(paint, parts) => path(*paint, parts),
                Shape::Marker(at, look, _) => {
                    path(Paint::Fill(look.pen.colour), &[look.corners(*at)])
                }
                Shape::Text(at, anchor, words) => text(words, *at, *anchor),
            };
        }
        file(rounded(width * scale), rounded(height * scale), &page)
    }
}

fn file(width: f64, height: f64, content: &str) -> Vec<u8> {
    let mut packed = Vec::new();
    ZlibEncoder::new(content.as_bytes(), Compression::default())
        .read_to_end(&mut packed)
        .expect("it reads from memory");
    let page = format!(
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {width} {height}] /Resources << >> \
         /Contents 4 0 R >>"
    );
    let length = packed.len();
    let stream = format!("<< /Length {length} /Filter /FlateDecode >>\nstream\n");
    let objects: [&[u8]; 4] = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        page.as_bytes(),
        &[stream.as_bytes(), &packed, b"\nendstream"].concat(),
    ];
    // The second line marks the file as binary.
    let mut file = b"%PDF-1.4\n%\xff\xff\xff\xff\n".to_vec();
    let mut index = String::from("xref\n0 5\n0000000000 65535 f \n");
    for (number, object) in (1..).zip(objects) {
        index += &format!("{:010} 00000 n \n", file.len());
        file.extend(format!("{number} 0 obj\n").bytes());
        file.extend([object, b"\nendobj\n"].concat());
    }
    let start = file.len();
    index += &format!("trailer\n<< /Size 5 /Root 1 0 R >>\nstartxref\n{start}\n%%EOF\n");
    [file, index.into_bytes()].concat()
}

fn rgb(colour: Colour) -> String {
    let [red, green, blue] = colour.channels().map(|channel| channel / 255.0);
    format!("{red:.3} {green:.3} {blue:.3}")
}

fn path(paint: Paint, parts: &[Vec<Point>]) -> String {
    let mut steps = String::new();
    for (index, (x, y)) in parts.iter().flat_map(|part| part.iter().enumerate()) {
        steps += &format!("{x:.2} {y:.2} {}\n", if index == 0 { 'm' } else { 'l' });
    }
    match paint {
        Paint::Fill(colour) => format!("{} rg\n{steps}f\n", rgb(colour)),
        Paint::Stroke(pen) => {
            let (colour, width, dash) = (rgb(pen.colour), pen.width, pen.dash);
            format!("{colour} RG {width} w [{dash}] 0 d\n{steps}S\n")
        }
    }
}

fn text(words: &str, (x, y): Point, anchor: Anchor) -> String {
    let (before, turn) = match anchor {
        Anchor::Start => (0.0, "1 0 0 -1"),
        Anchor::Middle => (0.5, "1 0 0 -1"),
        Anchor::End => (1.0, "1 0 0 -1"),
        Anchor::Upright => (0.5, "0 -1 -1 0"),
    };
    let mut steps = format!("{} rg q {turn} {x:.2} {y:.2} cm\n", rgb(Colour::INK));
    let (scale, mut along) = (font::scale(), -before * font::width(words));
    for (glyph, width) in words.chars().map(font::glyph) {
        let mut outline = Outline::default();
        if font::FACE.outline_glyph(glyph, &mut outline).is_some() {
            let outline = outline.steps;
            steps += &format!("q {scale} 0 0 {scale} {along:.2} 0 cm\n{outline}f Q\n");
        }
        along += width;
    }
    steps + "Q\n"
}

/// A glyph, in the font's units.
#[derive(Default)]
struct Outline {
    steps: String,
    last: (f32, f32),
}

impl Outline {
    fn step(&mut self, x: f32, y: f32, operator: char) {
        self.steps += &format!("{x:.0} {y:.0} {operator}\n");
        self.last = (x, y);
    }
}

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.step(x, y, 'm');
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.step(x, y, 'l');
    }

    /// A PDF has only cubic curves.
    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let pull = |end: f32, control: f32| (end + 2.0 * control) / 3.0;
        let (x0, y0) = self.last;
        self.curve_to(pull(x0, x1), pull(y0, y1), pull(x, x1), pull(y, y1), x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.steps += &format!("{x1:.0} {y1:.0} {x2:.0} {y2:.0} ");
        self.step(x, y, 'c');
    }

    /// Filling closes it.
    fn close(&mut self) {}
}
