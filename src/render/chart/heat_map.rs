//! One policy's age over another's, along two axes, in the colour of the fresher one.

use super::{
    Axis, Colour, Drawing, Sheet, Symbol,
    drawing::Anchor,
    font::{self, TEXT},
};

pub struct HeatMap<'a> {
    pub sheet: Sheet,
    pub columns: Axis,
    pub rows: Axis,
    /// The names and colours of the ratio's numerator and denominator.
    pub policies: [(&'a str, Colour); 2],
    /// Column by column.
    pub ratios: Vec<Option<f64>>,
}

impl HeatMap<'_> {
    pub fn draw(self) -> Drawing {
        let [own, other] = self.policies;
        // `share` runs from −1 to 1. Both ends are light enough for dark text.
        let shade =
            |share: f64| if share < 0.0 { own.1 } else { other.1 }.tint(1.0 - 0.62 * share.abs());
        // On a log scale, so that half and double are equally strong.
        let logs = self.ratios.iter().flatten().map(|ratio| ratio.ln().abs());
        let reach = logs.fold(0.02, f64::max);
        let names = [own.0, other.0].map(|name| format!("{name} is fresher"));
        let legend = [
            (Symbol::Block(shade(-1.0)), names[0].as_str()),
            (Symbol::Block(shade(1.0)), names[1].as_str()),
        ];
        let rows = self.rows.ticks.len();
        let right = 48.0 + font::width(&format!("{:.2}", reach.exp()));
        let mut plot = self.sheet.plot(&legend, right, self.columns, self.rows);
        let (cell_width, first_row) = plot.at((1.0, 1.0));
        let Drawing { width, height, .. } = plot.drawing;
        for (index, ratio) in self.ratios.iter().enumerate() {
            let Some(ratio) = ratio else { continue };
            let (x, y) = ((index / rows) as f64, (index % rows) as f64);
            plot.block(shade(ratio.ln() / reach), (x, x + 1.0), (y, y + 1.0));
            let label = format!("{ratio:.2}");
            if font::width(&label) + 3.0 <= cell_width && TEXT + 2.0 <= height - first_row {
                let middle = plot.at((x + 0.5, y + 0.5));
                plot.drawing.text(&label, middle, Anchor::Middle);
            }
        }

        let mut drawing = plot.drawing;
        for step in 0..=20 {
            let share = 1.0 - f64::from(step) / 10.0;
            let [top, bottom] = [step, step + 1].map(|edge| height * f64::from(edge) / 21.0);
            drawing.block(shade(share), (width + 8.0, top), (width + 22.0, bottom));
            if step % 5 == 0 {
                let label = format!("{:.2}", (share * reach).exp());
                drawing.text(&label, (width + 26.0, (top + bottom) / 2.0), Anchor::Start);
            }
        }
        let meaning = font::fit(&format!("age of {} / {}", own.0, other.0), height + 40.0);
        let middle = (width + right - 10.0, height / 2.0);
        drawing.text(&meaning, middle, Anchor::Upright);
        drawing
    }
}
