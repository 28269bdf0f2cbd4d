//! A sweep's plots, and the `[sweep.plot]` table.

use std::fs;

use crate::support::Scratch;

const DELAYS: &str = "slots = 200\n[sweep]\ntitle = 'Far away'\npolicies = ['greedy']
[[vary]]\nkey = 'delay'\nvalues = ['100us', '10ms', '0.1s']\n[[source]]\n";

/// Where on the x axis a text stands.
fn place(svg: &str, text: &str) -> f64 {
    let ending = format!(">{text}</text>");
    let line = svg.lines().find(|line| line.contains(&ending));
    let x = line.and_then(|line| line.split('"').nth(1));
    x.unwrap_or_else(|| panic!("{text} is not in {svg}"))
        .parse()
        .unwrap()
}

#[test]
fn durations_in_any_unit_lie_along_the_scale_that_was_asked_for() {
    let scratch = Scratch::new();
    for (scale, share) in [("log", 2.0 / 3.0), ("linear", 0.1)] {
        scratch.write(
            "s.toml",
            format!("{DELAYS}[sweep.plot]\nx_scale = '{scale}'"),
        );
        scratch.run("sweep s.toml --out o").expect(0);
        let svg = scratch.read("o/plots/age.svg");
        // The three points of the policy's line, which follows its key in the legend.
        let line = svg
            .lines()
            .rfind(|line| line.contains("stroke-width=\"1.8\""));
        let path = line.unwrap().split("d=\"M").nth(1).unwrap().split(' ');
        let x: Vec<f64> = path
            .step_by(2)
            .take(3)
            .map(|x| x.parse().unwrap())
            .collect();
        assert!(
            ((x[1] - x[0]) / (x[2] - x[0]) - share).abs() < 0.002,
            "{x:?}"
        );
        assert!((place(&svg, "100 ms") - x[2]).abs() < 0.02);
        assert!(svg.contains("Far away"));
    }
}

#[test]
fn a_plot_has_the_size_that_was_asked_for_and_may_lack_its_title() {
    let options = "[sweep.plot]\nwidth = '3.5in'\nheight = '63.5 mm'\nshow_title = false";
    let scratch = Scratch::with(&format!("{DELAYS}{options}"));
    scratch.run("sweep s.toml --out o").expect(0);
    let svg = scratch.read("o/plots/age.svg");
    assert!(svg.contains("width=\"252pt\" height=\"180pt\"") && !svg.contains("Far away"));
    let pdf = fs::read(scratch.path("o/plots/age.pdf")).unwrap();
    let text = String::from_utf8_lossy(&pdf);
    assert!(text.starts_with("%PDF-") && text.contains("/MediaBox [0 0 252 180]"));
    // A reader finds each object by the table at the end.
    let table = text.lines().filter(|line| line.ends_with(" 00000 n "));
    let offsets: Vec<usize> = table.map(|line| line[..10].parse().unwrap()).collect();
    assert_eq!(offsets.len(), 4);
    for (number, offset) in (1..).zip(offsets) {
        assert!(pdf[offset..].starts_with(format!("{number} 0 obj").as_bytes()));
    }
}

#[test]
fn a_value_with_no_bound_takes_no_room_among_the_ratios() {
    let scratch = Scratch::with(
        "slots = 200\npolicy = 'greedy'
        [[vary]]\nkey = 'sampling'\nvalues = ['on-delivery', 'on-demand']\n[[source]]",
    );
    scratch.run("sweep s.toml --out o").expect(0);
    assert!(scratch.read("o/plots/age.svg").contains("on-delivery"));
    let ratios = scratch.read("o/plots/ratio.svg");
    assert!(ratios.contains("on-demand") && !ratios.contains("on-delivery"));
}

#[test]
fn bad_options_are_refused_before_any_work() {
    for (option, message) in [
        ("width = 7", "needs a unit"),
        ("height = '1mm'", "from 1.5in to 40in"),
        ("y_scale = 'lgo'", "linear, log"),
        ("widht = '3in'", "did you mean `width`"),
    ] {
        let scratch = Scratch::with(&format!("{DELAYS}[sweep.plot]\n{option}"));
        scratch
            .run("sweep s.toml")
            .expect(2)
            .says("s.toml:")
            .says(message);
        assert!(!scratch.path("runs").exists());
    }
}
