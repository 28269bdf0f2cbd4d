//! Follows work from a thread of its own: its progress, and the sources of a run over sockets.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use freshnet::internal::{
    control::{AgeSoFar, Control, News, Watch},
    render::format::{count, fitted},
    text::{COLUMNS, show_figure, show_span},
};

use super::screen;

/// The total of work that has no planned end.
pub const UNTIL_STOPPED: u64 = u64::MAX;
const REFRESH: Duration = Duration::from_millis(200);
const NARROWEST_BAR: usize = 5;

pub struct Progress<'a> {
    pub control: &'a Control,
    pub total: u64,
    pub unit: &'a str,
    /// Its news is logged even if nothing is shown.
    pub watch: Option<Watch>,
    pub is_shown: bool,
}

impl Progress<'_> {
    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        if !self.is_shown && self.watch.is_none() {
            return work();
        }
        let (running, stopped) = mpsc::channel::<()>();
        thread::scope(|scope| {
            // The work goes on unwatched if there is no thread for this.
            let _ = thread::Builder::new().spawn_scoped(scope, move || self.follow(&stopped));
            let _running = running;
            work()
        })
    }

    fn follow(mut self, stopped: &mpsc::Receiver<()>) {
        let control = self.control;
        // When work was first seen to be done, and how much.
        let mut first = None;
        self.take_glances();
        if self.is_shown {
            control.ask_for_age();
        }
        while stopped.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
            self.take_glances();
            let done = control.progress();
            // After a signal, a second may end the process at any moment.
            if !self.is_shown || control.signal().is_some() {
                screen::show(&[]);
            } else if done > 0 || control.age_so_far().is_some() {
                let (since, before) = *first.get_or_insert((Instant::now(), done));
                let each =
                    (done > before).then(|| since.elapsed().as_secs_f64() / (done - before) as f64);
                let (width, height) = screen::size();
                let table = self
                    .watch
                    .iter()
                    .flat_map(|watch| watch.lines(width, height.saturating_sub(1)));
                let bar = self.bar(done, each, width.min(COLUMNS));
                screen::show(&Vec::from_iter(table.chain([bar])));
                control.ask_for_age();
            }
        }
        screen::show(&[]);
    }

    fn take_glances(&mut self) {
        let Some(watch) = &mut self.watch else {
            return;
        };
        let glances = self.control.swap_glances(watch.sources.len());
        for news in glances.iter().flat_map(|glances| watch.take(glances)) {
            match news {
                News::Stopped(text) => tracing::warn!("{text}"),
                News::Back(text) => tracing::info!("{text}"),
            }
        }
    }

    /// `each` is the time in s that one unit has taken.
    fn bar(&self, done: u64, each: Option<f64>, width: usize) -> String {
        let Self { total, unit, .. } = *self;
        let subject = match self.control.subject() {
            subject if subject.is_empty() => subject,
            subject => fitted(&subject, 20) + ": ",
        };
        let age = match self.control.age_so_far() {
            Some(AgeSoFar::WarmingUp) => format!(", {subject}warming up"),
            Some(AgeSoFar::Slots(age)) => format!(", {subject}age {} slots", show_figure(age)),
            None => String::new(),
        };
        if total == UNTIL_STOPPED {
            return clauses(
                format!("{} {unit}{age}; Ctrl-C ends the run", count(done)),
                width,
            );
        }
        let left = each.map_or(String::new(), |each| {
            match each * total.saturating_sub(done) as f64 {
                seconds @ ..120.0 => format!(", {} s left", seconds.ceil()),
                seconds => format!(", {} left", show_span(seconds)),
            }
        });
        let text = format!("{}/{} {unit}{left}{age}", count(done), count(total));
        // A bar whose length followed the text would jump about.
        let cells = width / 4;
        if cells < NARROWEST_BAR || cells + 1 + text.chars().count() > width {
            return clauses(text, width);
        }
        let full = ((done as f64 / total as f64 * cells as f64) as usize).min(cells);
        format!("{}{} {text}", "█".repeat(full), "░".repeat(cells - full))
    }
}

/// The first clauses of a text, as many as fit.
fn clauses(mut text: String, width: usize) -> String {
    while text.chars().count() > width
        && let Some(end) = text.rfind("; ").or(text.rfind(", "))
    {
        text.truncate(end);
    }
    text
}
