//! The page as headless Chromium lays it out.

use serde_json::{Value, json};

use crate::{
    page::{HOSTILE, SIZE_BOUND},
    support::Scratch,
};

/// Loads `page.html` as on a desk and on a phone, and writes what it finds into its own text.
const INSPECTOR: &str = r#"<!DOCTYPE html><meta charset="utf-8"><body onload="report()"><pre></pre>
<iframe src="page.html" width="1100" height="900"></iframe>
<iframe src="page.html" width="390" height="800"></iframe>
<script>
const box = element => element.getBoundingClientRect();
const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1
  && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1
  && a.top < b.bottom - 1 && b.top < a.bottom - 1;
const isSmall = label => Math.min(box(label).height, box(label).width * 2) < 12;
const scrolls = element => element.scrollWidth > element.clientWidth;

function inspect(page) {
  const all = (selector, root = page) => [...root.querySelectorAll(selector)];
  all("details").forEach(folded => folded.open = true);
  const illegible = chart => all("text", chart).filter((label, index, labels) =>
    label.textContent && (isSmall(label) || !inside(box(label), box(chart))
      || labels.slice(0, index).some(other => meet(box(label), box(other)))));
  const active = "script, img, iframe, link, object, [src], [onerror], [href]:not([href^='#'])";
  return {
    title: page.title,
    names: all("bdi").map(name => name.textContent),
    charts: all(".chart").length,
    faults: {
      active: all(active).length,
      loaded: page.defaultView.performance.getEntriesByType("resource").length,
      deadLinks: all("a").filter(link => !page.querySelector(link.hash)).length,
      tooWide: all("html, .scroll").filter(scrolls).length,
      undrawn: all(".chart path").filter(path => !(path.getTotalLength() > 0)).length,
      labels: all(".chart").flatMap(illegible).map(label => label.textContent),
    },
  };
}

function report() {
  const frames = [...document.querySelectorAll("iframe")];
  const found = JSON.stringify(frames.map(frame => inspect(frame.contentDocument)));
  const hex = [...new TextEncoder().encode(found)].map(byte => byte.toString(16).padStart(2, "0"));
  document.querySelector("pre").textContent = hex.join("");
}
</script>"#;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run \
    --disable-background-networking --disable-component-update --disable-sync \
    --allow-file-access-from-files --dump-dom";

/// What the browser finds in the page of `runs`, which must be small and have no fault.
#[track_caller]
fn inspect(scratch: &Scratch, runs: &str) -> Value {
    scratch
        .run(&format!("report {runs} --out page.html"))
        .expect(0);
    let found = inspect_page(scratch, runs);
    assert!(found["charts"].as_u64() >= Some(7), "{found}");
    found
}

/// The same for `page.html`, which shows `runs`.
#[track_caller]
fn inspect_page(scratch: &Scratch, runs: &str) -> Value {
    assert!(scratch.read("page.html").len() < SIZE_BOUND);
    scratch.write("inspector.html", INSPECTOR);
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = scratch.program("chromium");
    chromium
        .args(FLAGS.split_whitespace())
        .arg(format!("--user-data-dir={}", profile.path().display()));
    // Chromium will not start as root with its sandbox on.
    chromium.args(
        rustix::process::geteuid()
            .is_root()
            .then_some("--no-sandbox"),
    );
    let dom = scratch
        .spawn(chromium.arg(scratch.path("inspector.html")))
        .end()
        .expect(0)
        .stdout;
    let text = dom
        .split_once("<pre>")
        .and_then(|(_, rest)| rest.split_once("</pre>"))
        .unwrap()
        .0;
    let [desk, phone]: [Value; 2] = serde_json::from_slice(&hex::decode(text).unwrap()).unwrap();
    let none = json!({
        "active": 0, "loaded": 0, "deadLinks": 0, "tooWide": 0, "undrawn": 0, "labels": [],
    });
    assert_eq!(desk["faults"], none, "{runs} on a desk");
    assert_eq!(phone["faults"], none, "{runs} on a phone");
    desk
}

#[test]
#[ignore = "needs chromium"]
fn hostile_names_are_shown_as_they_were_written() {
    let scratch = Scratch::with(HOSTILE);
    scratch
        .run("run s.toml --policy greedy --out run")
        .says("saved in run");
    let found = inspect(&scratch, "run");
    assert_eq!(
        found["title"],
        "</title><script>document.title='taken'</script> · freshnet"
    );
    for name in [
        "</text></svg><img src=x onerror=alert(1)>",
        "=\"a\",'b' &amp; <b>é",
    ] {
        assert!(
            found["names"].as_array().unwrap().contains(&json!(name)),
            "{name} is not in {found}"
        );
    }
}

#[test]
#[ignore = "needs chromium"]
fn large_runs_stay_small_and_legible_alone_and_together() {
    let scratch = Scratch::with(
        "[[source]]\ncount = 900\nreliability = 0.8\n[[source]]\ncount = 100\nchunks = 20",
    );
    scratch
        .run("sim s.toml --policy srp --slots 2e5 --out wide")
        .expect(0);
    scratch
        .run("sim mixed --policy mwl1 --slots 1e7 --out long")
        .expect(0);
    scratch
        .run("run mixed --policy greedy --clock lockstep --out real")
        .expect(0);
    for runs in ["wide", "long", "wide long real"] {
        inspect(&scratch, runs);
    }
}

#[test]
#[ignore = "needs chromium"]
fn pages_of_deadlines_and_of_many_runs_fit_a_phone() {
    let scratch = Scratch::new();
    for (command, charts) in [
        ("sim wifi-robot --duration 2s", 7),
        (
            "compare wifi-robot --baselines --duration 500ms --seeds 2",
            5,
        ),
        ("compare mixed --slots 2000 --seeds 2 --rank-by p99.9", 4),
        ("sweep wifi-robot-load --slots 200 --seeds 1", 0),
    ] {
        scratch.run(&format!("{command} --out o")).expect(0);
        scratch.write("page.html", scratch.read("o/report.html"));
        assert!(inspect_page(&scratch, command)["charts"].as_u64() >= Some(charts));
        std::fs::remove_dir_all(scratch.path("o")).unwrap();
    }
}
