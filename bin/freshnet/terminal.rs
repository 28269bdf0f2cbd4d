//! Results to standard output; logs and progress to standard error; signals and exit statuses.

mod progress;
mod screen;

use std::{
    fmt::{self, Display},
    io::{self, ErrorKind, IsTerminal, Write},
    process::ExitCode,
    sync::{Arc, atomic::AtomicBool},
};

use freshnet::{
    Status,
    internal::{
        control::{Control, Watch},
        error::{Context, Result},
        experiment::{Experiment, Finished},
        text::wrap,
    },
};
use progress::{Progress, UNTIL_STOPPED};
use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::{
    filter::{LevelFilter, Targets},
    fmt::{FmtContext, FormatEvent, FormatFields, format::Writer},
    prelude::*,
    registry::LookupSpan,
};

/// Writes to standard output. A reader that has gone, as `head` does, is no error.
pub fn print(text: impl Display) -> Result<()> {
    let mut out = io::stdout().lock();
    match out
        .write_all(text.to_string().as_bytes())
        .and_then(|()| out.flush())
    {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.or_fail("cannot write to standard output"),
    }
}

pub fn show_error(error: impl Display) {
    let _ = Stderr.write(format!("error: {error}\n").as_bytes());
}

struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut text = String::from_utf8_lossy(bytes);
        // In a log file, each message keeps to one line.
        if io::stderr().is_terminal() {
            text = wrap(&text).into();
        }
        screen::log(&text);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Notes as bare lines, and anything else after its level.
struct Plain;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for Plain
{
    fn format_event(
        &self,
        context: &FmtContext<S, N>,
        mut out: Writer,
        event: &Event,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::INFO => {}
            Level::WARN => write!(out, "warning: ")?,
            level => write!(
                out,
                "{} {}: ",
                level.as_str().to_lowercase(),
                event.metadata().target()
            )?,
        }
        context.format_fields(out.by_ref(), event)?;
        writeln!(out)
    }
}

pub fn start_logging() {
    let mut filter = match std::env::var("RUST_LOG") {
        Ok(chosen) if !chosen.is_empty() => chosen.parse().unwrap_or_default(),
        _ => Targets::new(),
    };
    // Asking for another crate's log must not silence our warnings.
    if filter.default_level().is_none() && filter.iter().all(|(target, _)| target != "freshnet") {
        filter = filter.with_target("freshnet", LevelFilter::INFO);
    }
    tracing_subscriber::registry()
        .with(
            tracing_subscriber::fmt::layer()
                .event_format(Plain)
                .with_writer(|| Stderr),
        )
        .with(filter)
        .init();
}

/// The first SIGINT or SIGTERM asks `control` for a partial result. A second exits at once.
pub fn catch_signals(control: &Control) -> Result<()> {
    let asked = Arc::new(AtomicBool::new(false));
    let catch = |signal| {
        flag::register_conditional_shutdown(signal, 128 + signal, asked.clone())?;
        flag::register(signal, asked.clone())?;
        flag::register_usize(signal, control.signal_cell(), signal as usize).map(drop)
    };
    [SIGINT, SIGTERM]
        .into_iter()
        .try_for_each(catch)
        .or_fail("cannot catch signals")
}

/// The exit status of a command that a signal has stopped, if one has.
pub fn interrupted(control: &Control) -> Option<ExitCode> {
    control.signal().map(|signal| ExitCode::from(128 + signal))
}

/// Does `work` behind a bar that shows `control`'s progress towards `total` of `unit`, and the
/// weighted age so far if the work tells it.
pub fn with_progress<T>(control: &Control, total: u64, unit: &str, work: impl FnOnce() -> T) -> T {
    Progress {
        control,
        total,
        unit,
        watch: None,
        is_shown: screen::is_there(),
    }
    .during(work)
}

/// The exit status of a complete run that missed a deadline, if the user asks for one.
const MISSED: u8 = 3;

/// How a result is handed to the user.
#[derive(Clone, Copy)]
pub struct Presentation {
    pub json: bool,
    pub fail_on_miss: bool,
    /// Whether the scenario tells how long the work is.
    pub knows_length: bool,
}

/// [Presents](present) a run over sockets, and watches its sources.
pub fn conduct(
    experiment: Experiment,
    presentation: Presentation,
    engine: impl FnOnce(Experiment) -> Result<Finished>,
) -> Result<ExitCode> {
    let watch = Watch::new(&experiment.scenario);
    present(experiment, presentation, Some(watch), engine)
}

/// Runs an experiment on `engine`, prints its report, and gives the exit status.
pub fn present(
    experiment: Experiment,
    presentation: Presentation,
    watch: Option<Watch>,
    engine: impl FnOnce(Experiment) -> Result<Finished>,
) -> Result<ExitCode> {
    let control = experiment.control.clone();
    catch_signals(&control)?;
    let is_output_taken = experiment.output.takes_standard_output();
    let settings = &experiment.scenario.settings;
    let total = if settings.is_open_ended || !presentation.knows_length {
        UNTIL_STOPPED
    } else {
        settings.warmup() + settings.slots
    };
    // Updates that are delivered to the terminal would be drawn over.
    let is_shown = screen::is_there() && !(is_output_taken && io::stdout().is_terminal());
    let progress = Progress {
        control: &control,
        total,
        unit: "slots",
        watch,
        is_shown,
    };
    let finished = progress.during(|| engine(experiment));
    let Finished { report, folder, .. } = match (finished, interrupted(&control)) {
        (Err(_), Some(status)) => return Ok(status),
        (finished, _) => finished?,
    };
    if presentation.json {
        print(report.to_json())?;
        for warning in &report.warnings {
            tracing::warn!("{warning}");
        }
    } else if is_output_taken {
        let _ = write!(io::stderr(), "{report}");
    } else {
        print(&report)?;
    }
    if let Some(folder) = folder {
        tracing::info!("saved in {}", folder.display());
    }
    if let Some(error) = &report.error {
        show_error(error);
    }
    let missed = presentation.fail_on_miss && report.deadlines_met == Some(false);
    Ok(exit_status(report.status, missed, &control))
}

pub fn exit_status(status: Status, fails_on_miss: bool, control: &Control) -> ExitCode {
    match status {
        Status::Complete if fails_on_miss => {
            show_error("a deadline was missed");
            ExitCode::from(MISSED)
        }
        Status::Complete => ExitCode::SUCCESS,
        Status::Interrupted => interrupted(control).unwrap_or(ExitCode::FAILURE),
        _ => ExitCode::FAILURE,
    }
}
