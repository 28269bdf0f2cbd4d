//! A run as it goes, as lines for a terminal of any size.

use unicode_width::UnicodeWidthStr;

use super::{
    deadline,
    format::{count, fitted, start_of},
};
use crate::{
    results::{RECENT_STEPS, Watch, Watched},
    text::{COLUMNS, show_span},
};

const MOST_ROWS: usize = 16;
const WIDEST_NAME: usize = 20;
const NARROWEST_NAME: usize = 10;
const FEWEST_STEPS: usize = 8;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// A column of fixed width, so that nothing moves as the figures change.
#[derive(Clone, Copy, PartialEq)]
enum Field {
    Age,
    Recent,
    Top,
    Threshold,
    Above,
    Lost,
    State,
}

use Field::*;

impl Field {
    const ALL: [Self; 7] = [Age, Recent, Top, Threshold, Above, Lost, State];
    /// In a narrow window they go in this order.
    const DISPENSABLE: [Self; 5] = [Top, Threshold, Recent, Lost, Above];

    fn heading(self) -> &'static str {
        match self {
            Age => "age",
            Recent => "lately",
            Top => "up to",
            Threshold => "limit",
            Above => "above",
            Lost => "lost",
            State => "",
        }
    }

    /// `steps` is the room for recent ages.
    fn width(self, watch: &Watch, steps: usize) -> usize {
        match self {
            Age | Top | State => 7,
            Recent => steps,
            Above | Lost => 5,
            Threshold => {
                let cells = watch
                    .sources
                    .iter()
                    .map(|source| self.cell(source, 0).width());
                cells.fold(self.heading().len(), usize::max)
            }
        }
    }

    fn cell(self, source: &Watched, steps: usize) -> String {
        let recent = (source.recent).range(source.recent.len().saturating_sub(steps)..);
        let top = recent.clone().copied().fold(0.0, f64::max);
        let bar = |age: &f64| BARS[((age / top * 8.0).ceil() as usize).clamp(1, 8) - 1];
        match self {
            Age => show_span(source.latest.age),
            Recent => recent.map(bar).collect(),
            Top => show_span(top),
            Threshold => source
                .threshold
                .map(deadline::threshold)
                .unwrap_or_default(),
            Above => percent(source.latest.share_above),
            Lost => percent(source.loss()),
            State => match source.holds() {
                _ if source.latest.is_absent => "silent",
                _ if source.has_stopped => "no data",
                Some(true) => "holds",
                Some(false) => "missed",
                None => "",
            }
            .into(),
        }
    }
}

impl Watch {
    /// At most `height` lines, none of them wider than `width`.
    pub fn lines(&self, width: usize, height: usize) -> Vec<String> {
        let (width, all) = (width.min(COLUMNS), self.sources.len());
        let room = height.saturating_sub(1).min(MOST_ROWS);
        let shown = self.worst(if all <= room {
            all
        } else {
            room.saturating_sub(1)
        });
        if shown.is_empty() || !self.has_begun() {
            return Vec::new();
        }
        let has_threshold = self.sources.iter().any(|source| source.threshold.is_some());
        let mut fields = Field::ALL.to_vec();
        fields.retain(|field| has_threshold || ![Threshold, Above].contains(field));
        let taken = |fields: &[Field]| -> usize {
            fields
                .iter()
                .map(|field| 2 + field.width(self, FEWEST_STEPS))
                .sum()
        };
        let names = self.sources.iter().map(|source| source.name.width());
        let longest = names.fold("source".len(), usize::max).min(WIDEST_NAME);
        for field in Field::DISPENSABLE {
            if longest.min(NARROWEST_NAME) + taken(&fields) > width {
                fields.retain(|&kept| kept != field);
            }
        }
        let left = width.saturating_sub(taken(&fields));
        let name_width = longest.min(left).max(1);
        let steps = (FEWEST_STEPS + left.saturating_sub(name_width)).min(RECENT_STEPS);
        let widths: Vec<usize> = fields
            .iter()
            .map(|field| field.width(self, steps))
            .collect();

        let line = |name: &str, cell: &dyn Fn(Field) -> String| {
            let mut line = fitted(name, name_width);
            line += &" ".repeat(name_width.saturating_sub(line.width()));
            for (&field, &width) in fields.iter().zip(&widths) {
                line += &match field {
                    State => format!("  {}", cell(field)),
                    _ => format!("  {:>width$}", cell(field)),
                };
            }
            start_of(line.trim_end(), width).to_owned()
        };
        let mut lines = vec![line("source", &|field| field.heading().into())];
        for source in &shown {
            lines.push(line(&source.name, &|field| field.cell(source, steps)));
        }
        if shown.len() < all {
            let note = format!("the worst {} of {} sources", shown.len(), count(all as u64));
            lines.push(start_of(&note, width).to_owned());
        }
        lines
    }
}

/// In five columns.
fn percent(share: Option<f64>) -> String {
    match share.map(|share| 100.0 * share) {
        None => String::new(),
        Some(0.0) => "0%".into(),
        Some(..0.01) => "<.01%".into(),
        Some(percent @ ..9.995) => format!("{percent:.2}%"),
        Some(percent @ ..99.95) => format!("{percent:.1}%"),
        Some(_) => "100%".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        control::Glance,
        scenario::{Document, Draft},
    };

    fn watch(text: &str, ages: &[f64]) -> Watch {
        let scenario = Draft::read(Document::inline("s.toml", text))
            .unwrap()
            .resolve()
            .unwrap();
        let mut watch = Watch::new(&scenario);
        for &age in ages {
            let glance = Glance {
                age,
                share_above: Some(0.025),
                lost: 1,
                answers: 7,
                ..Glance::default()
            };
            for _ in 0..3 {
                watch.take(&vec![glance; scenario.sources.len()]);
            }
        }
        watch
    }

    const DEADLINE: &str = "age_threshold = '200ms'\nmust_hold = '99%'\n";

    #[test]
    fn a_line_has_the_age_the_recent_ages_the_deadline_and_the_losses() {
        let watch = watch(
            &format!("{DEADLINE}[[source]]\nname = 'cam'"),
            &[0.05, 0.4, 0.19],
        );
        let lines = watch.lines(80, 24);
        let cells = Vec::from_iter(
            lines[1]
                .split("  ")
                .map(str::trim)
                .filter(|cell| !cell.is_empty()),
        );
        assert_eq!(
            cells,
            [
                "cam",
                "190 ms",
                "▁█▄",
                "400 ms",
                "200 ms",
                "2.50%",
                "12.5%",
                "missed"
            ]
        );
    }

    #[test]
    fn any_names_fit_any_window() {
        let names = [
            "温度".repeat(15),
            "e\u{301}".repeat(25),
            "a\u{202e}b\u{2028}".into(),
            "👩‍🔬-1".into(),
        ];
        let tables = names.map(|name| format!("[[source]]\nname = '{name}'\ncount = 9\n"));
        let watch = watch(&format!("{DEADLINE}{}", tables.concat()), &[1e5; 40]);
        for (width, height) in (0..100).zip((0..25).cycle()) {
            let lines = watch.lines(width, height);
            assert!(lines.len() <= height && (height < 3 || lines.len() >= 3));
            for line in &lines {
                assert!(line.width() <= width.min(80) && !line.contains(['\u{202e}', '\u{2028}']));
            }
        }
        let lines = watch.lines(80, 24);
        assert_eq!(lines[16], "the worst 15 of 36 sources");
        assert!(
            lines[1..16]
                .iter()
                .all(|line| line.width() == lines[1].width())
        );
        assert!(lines[2].contains("…") && lines[2].contains("-2 "));
    }
}
