//! The HTML page: who writes it, what it shows, and how large it gets.

use std::{
    fs::File,
    time::{Duration, SystemTime},
};

use rustix::process::Signal;

use crate::support::{Scratch, eventually};

pub const SIZE_BOUND: usize = 1_000_000;

/// Names that would end an element or an attribute, start a formula, or split a CSV row.
pub const HOSTILE: &str = r#"
name = "</title><script>document.title='taken'</script>"
slots = 600
age_threshold = "3 slots"
[[source]]
name = "</text></svg><img src=x onerror=alert(1)>"
[[source]]
name = "=\"a\",'b' &amp; <b>é"
reliability = 0.5
"#;

const ROUND_ROBIN: &str = "#999933";
const CYCLIC: &str = "#332288";

/// Each text that follows `start`, up to `end`.
fn after<'a>(text: &'a str, start: &str, end: char) -> Vec<&'a str> {
    let rests = text.split(start).skip(1);
    rests.map(|rest| rest.split(end).next().unwrap()).collect()
}

/// The ids of a page's sections.
pub fn sections(page: &str) -> Vec<&str> {
    after(page, "<section id=\"", '"')
}

fn section<'a>(page: &'a str, id: &str) -> &'a str {
    page.split(&format!("<section id=\"{id}\">"))
        .nth(1)
        .unwrap()
        .split("</section>")
        .next()
        .unwrap()
}

/// The values that a chart's dots give when pointed at.
fn dots(section: &str) -> Vec<&str> {
    after(section, "<title>", '<')
}

fn charts(section: &str) -> Vec<&str> {
    let rests = section.split("class=\"chart\"").skip(1);
    rests
        .map(|rest| rest.split("</div>").next().unwrap())
        .collect()
}

/// The top left corner of each block of this colour.
fn blocks(chart: &str, colour: &str) -> Vec<(f64, f64)> {
    let paths = after(chart, &format!("fill=\"{colour}\" d=\""), '"').concat();
    let corner = |block: &str| {
        let mut numbers = block.split(' ').map(|number| number.parse().unwrap());
        (numbers.next().unwrap(), numbers.next().unwrap())
    };
    paths.split('M').skip(1).map(corner).collect()
}

#[test]
fn a_run_writes_the_page_that_report_makes_of_its_folder() {
    let scratch = Scratch::new();
    for (folder, command) in [
        ("a", "sim robot"),
        ("b", "run reference --clock lockstep"),
        ("c", "run two-sources"),
    ] {
        // A busy machine may degrade the realtime run, which has a page all the same.
        let ran = scratch.run(&format!(
            "{command} --slots 400 --policy mwl1 --out {folder}"
        ));
        let read = scratch
            .run(&format!("report {folder} --out {folder}.html"))
            .expect(0);
        assert_eq!(read.stdout, ran.stdout);
        assert!(
            scratch.read(&format!("{folder}.html"))
                == scratch.read(&format!("{folder}/report.html")),
            "{command}"
        );
    }
    assert_eq!(
        scratch.run("report c --json").expect(0).stdout,
        scratch.read("c/report.json")
    );
    // The reference scenario has thresholds, and is outside the theory.
    let page = scratch.read("b.html");
    let expected = [
        "figures",
        "distribution",
        "network",
        "ages",
        "sawtooth",
        "schedule",
        "course",
        "threshold",
        "loss",
        "latency",
        "health",
        "settings",
    ];
    assert_eq!(sections(&page), expected);
    assert!(page.contains("No bound is shown, because") && !page.contains("sharp"));
    assert_eq!(
        section(&scratch.read("c.html"), "latency")
            .matches("class=\"chart\"")
            .count(),
        3
    );
}

#[test]
fn the_charts_hold_the_values_of_theory() {
    // In turn on perfect links, each age is 2, then 3. The bounds are (√3 + 1)²/4 + 2, and 1 more.
    let scratch = Scratch::with(
        "slots = 1000\nage_threshold = '2 slots'\n[[source]]\nweight = 3\n[[source]]",
    );
    scratch
        .run("sim s.toml --policy round-robin --out run")
        .expect(0);
    let page = scratch.read("run/report.html");
    assert!(page.contains("<b>5.00 slots</b>") && page.contains("lower bound: 4.87 slots"));
    assert_eq!(dots(section(&page, "ages")), ["2.50", "2.50"]);
    assert_eq!(dots(section(&page, "threshold")), ["50.00%", "50.00%"]);
    assert_eq!(dots(section(&page, "loss")), ["0.0%", "0.0%"]);
    assert!(page.contains("At most 2.8% above the best possible."));
    assert!(page.contains("The weighted age is 5.00 slots, 1.03 times the bound."));
    // A mark for each slot, in the close-up and in the overview.
    let charts = charts(section(&page, "schedule"));
    let marks = charts.iter().map(|chart| blocks(chart, ROUND_ROBIN).len());
    assert_eq!(Vec::from_iter(marks), [100, 1000]);
}

#[test]
fn a_delayed_chunk_is_drawn_in_the_slot_in_which_it_came() {
    // Polled in slots 1, 26, 51 and 76 of 100, and 20 slots away.
    let scratch = Scratch::with(
        "slots = 100\nwarmup = 0\npolicy = 'cyclic:pattern=far/near*24'
        [[source]]\nname = 'far'\ndelay = '20ms'\n[[source]]\nname = 'near'",
    );
    scratch.run("sim s.toml --out run").expect(0);
    assert_eq!(
        scratch.read("run/arrivals.csv"),
        "slot,source,outcome,poll_slot\n\
         21,far,delivered,1\n46,far,delivered,26\n71,far,delivered,51\n96,far,delivered,76\n"
    );
    let page = scratch.read("run/report.html");
    let chart = charts(section(&page, "schedule"))[0];
    let width: f64 = after(chart, "viewBox=\"0 0 ", ' ')[0].parse().unwrap();
    let first_row = blocks(chart, CYCLIC).into_iter().filter(|at| at.1 < 20.0);
    let slots = first_row.map(|at| (100.0 * at.0 / width).round() + 1.0);
    assert_eq!(Vec::from_iter(slots), [21.0, 46.0, 71.0, 96.0]);
}

#[test]
fn the_sawtooth_of_an_old_file_is_as_high_as_its_age() {
    let scratch = Scratch::with("slots = 50\nslot = '10ms'\n[[source]]\nname = 'old'");
    scratch.write("data", "stale");
    let an_hour_ago = SystemTime::now() - Duration::from_secs(3600);
    let file = File::open(scratch.path("data")).unwrap();
    file.set_modified(an_hour_ago).unwrap();
    scratch
        .run("run s.toml --policy greedy --send old=data --out run")
        .says("saved in run");
    scratch.run("report run --out again.html").expect(0);
    for page in ["run/report.html", "again.html"] {
        // An hour is 360,000 slots.
        assert!(section(&scratch.read(page), "sawtooth").contains(">300k<"));
    }
}

#[test]
fn several_runs_share_a_page() {
    let scratch = Scratch::with("slots = 1200\n[[source]]\ncount = 2");
    scratch
        .run("sim s.toml --policy round-robin --out even")
        .expect(0);
    scratch
        .run("sim s.toml --policy cyclic:pattern=1/1/2 --out uneven")
        .expect(0);
    let own = scratch.read("even/report.html");
    scratch
        .run("report even uneven")
        .expect(0)
        .says("comparison.html");
    let page = scratch.read("comparison.html");
    // Under 1/1/2 the ages are 2, 2, 3 and 2, 3, 4. The two share a row, with the worse.
    assert_eq!(dots(section(&page, "weighted")), ["2.50", "2.67"]);
    assert_eq!(dots(section(&page, "ages")), ["2.50", "3.00"]);
    assert!(page.contains("B: uneven") && !page.contains("These runs differ"));
    assert!(page.contains("has the lowest weighted age") && page.contains("6.7% higher"));
    assert!(scratch.read("even/report.html") == own);

    scratch
        .run("sim mixed --policy greedy --slots 500 --out other")
        .expect(0);
    scratch.run("report even other").expect(0);
    assert!(
        scratch
            .read("comparison.html")
            .contains("These runs differ")
    );
    scratch
        .run("report even uneven --json")
        .expect(2)
        .says("one run");
    scratch
        .run(&format!("report {}", "even ".repeat(13)))
        .expect(2)
        .says("limit of 12");
    scratch
        .run("report even --out even/updates.csv")
        .expect(2)
        .says("not an HTML file");
    scratch
        .run("report even --out nowhere/page.html")
        .expect(1)
        .says("cannot write nowhere/page.html");
}

#[test]
fn names_stay_text() {
    let scratch = Scratch::with(HOSTILE);
    scratch
        .run("sim s.toml --policy greedy --out <i>")
        .expect(0);
    scratch.run("report <i> <i>").expect(0);
    for page in [
        scratch.read("<i>/report.html"),
        scratch.read("comparison.html"),
    ] {
        assert!(page.contains("=&quot;a&quot;,'b' &amp;amp; &lt;b&gt;é"));
        assert!(
            ["<script", "<img", "<i>", "<b>é"]
                .iter()
                .all(|markup| !page.contains(markup))
        );
    }
}

#[test]
fn the_page_stays_small() {
    // The most to draw: as many rows as get a name, with names that grow when escaped.
    let table = |number| {
        format!(
            "[[source]]\nname = '{}{number}'\nreliability = 0.6\npoll_loss = 0.1\n",
            "\"".repeat(90)
        )
    };
    let scratch = Scratch::with(&format!(
        "age_threshold = '30 slots'\n{}",
        (0..24).map(table).collect::<String>()
    ));
    scratch
        .run("run s.toml --clock lockstep --pack 24 --policy srp --slots 4000 --out rows")
        .expect(0);
    scratch
        .run(&format!("report {}", "rows ".repeat(12)))
        .expect(0);
    scratch.write("many.toml", "[[source]]\ncount = 5000\nreliability = 0.7");
    scratch
        .run("sim many.toml --policy srp --slots 2e5 --out many")
        .expect(0);
    for (page, bound) in [
        ("comparison.html", SIZE_BOUND),
        ("many/report.html", SIZE_BOUND / 5),
    ] {
        let size = scratch.read(page).len();
        assert!((20_000..bound).contains(&size), "{page} has {size} bytes");
    }
}

#[test]
fn a_run_with_no_measured_slot_has_a_page() {
    let scratch = Scratch::new();
    let running = scratch.start("sim mixed --policy greedy --warmup 1e11 --out stopped");
    eventually("an update", || {
        scratch.read("stopped/updates.csv").lines().nth(2).map(drop)
    });
    running.signal(Signal::INT);
    running.end().expect(130);
    let page = scratch.read("stopped/report.html");
    assert!(page.contains("Interrupted: ") && page.contains("before its first measured slot"));
    assert_eq!(sections(&page), ["network", "course", "settings"]);

    scratch
        .run("base two-sources --policy greedy --listen 127.0.0.1:0 --wait 10ms --out alone")
        .expect(1);
    let page = scratch.read("alone/report.html");
    assert!(page.contains("Failed: "));
    assert_eq!(sections(&page), ["network", "settings"]);
    scratch
        .run("report stopped alone")
        .expect(0)
        .says("alone failed");
}
