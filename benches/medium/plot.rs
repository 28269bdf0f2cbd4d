//! The manual's plot: each cell's error, over its weighted age in ns-3.

use crate::cells::{Cell, Mode};

const SERIES: [(Mode, &str, &str); 3] = [
    (Mode::Poll, "polling", "#0072b2"),
    (Mode::Newest, "best-effort", "#d55e00"),
    (Mode::Fifo, "fair-fifo", "#009e73"),
];
const LEFT: f64 = 70.0;
const RIGHT: f64 = 700.0;
const MIDDLE: f64 = 190.0;
const HALF_HEIGHT: f64 = 140.0;

pub fn draw(results: &[(Cell, f64)]) -> String {
    let ages = || results.iter().filter(|(cell, _)| cell.is_of_age());
    let worst = ages().map(|(_, error)| error.abs()).fold(0.0, f64::max);
    let tenths = (10.0 * worst).ceil() as i32;
    let x = |ms: f64| LEFT + (RIGHT - LEFT) * (ms.log10() + 0.5) / 4.1;
    let y = |error: f64| MIDDLE - HALF_HEIGHT * 10.0 * error / f64::from(tenths);
    let text = |x: f64, y: f64, anchor: &str, text: &str| {
        format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}'>{text}</text>\n")
    };
    let dot = |x: f64, y: f64, colour: &str, is_filled: bool| {
        let fill = if is_filled { colour } else { "none" };
        format!("<circle cx='{x:.1}' cy='{y:.1}' r='3.2' fill='{fill}' stroke='{colour}'/>\n")
    };
    let mut svg = "<svg xmlns='http://www.w3.org/2000/svg' width='720' height='385' \
                   font-family='sans-serif' font-size='13'>\n\
                   <rect width='720' height='385' fill='white'/>\n"
        .to_owned();
    let (top, bottom) = (MIDDLE - HALF_HEIGHT, MIDDLE + HALF_HEIGHT);
    for step in -2 * tenths..=2 * tenths {
        let (y, colour) = (
            y(f64::from(step) / 20.0),
            if step == 0 { "#444" } else { "#ddd" },
        );
        svg += &format!("<path d='M{LEFT} {y:.1}H{RIGHT}' stroke='{colour}'/>\n");
        svg += &text(LEFT - 6.0, y + 4.0, "end", &format!("{}%", 5 * step));
    }
    for ms in [1.0, 10.0, 100.0, 1000.0] {
        svg += &format!("<path d='M{:.1} {top}V{bottom}' stroke='#ddd'/>\n", x(ms));
        svg += &text(x(ms), bottom + 18.0, "middle", &ms.to_string());
    }
    svg += &text(
        (LEFT + RIGHT) / 2.0,
        bottom + 42.0,
        "middle",
        "weighted age in ns-3 (ms)",
    );
    let label = text(-MIDDLE, 20.0, "middle", "freshnet's, less ns-3's");
    svg += &format!("<g transform='rotate(-90)'>{label}</g>\n");
    for (place, (mode, name, colour)) in (0..).zip(SERIES) {
        let left = LEFT + 110.0 * f64::from(place);
        svg += &(dot(left + 4.0, 26.0, colour, true) + &text(left + 14.0, 30.0, "start", name));
        for (cell, error) in ages().filter(|(cell, _)| cell.mode == mode) {
            svg += &dot(x(cell.by_ns3()), y(*error), colour, cell.group == "drawn");
        }
    }
    svg += &text(
        RIGHT,
        30.0,
        "end",
        "filled: drawn cells; hollow: fitted cells",
    );
    svg + "</svg>\n"
}
