//! Not part of the API: anything here may change in any release.
//!
//! It holds only what this repository's binary, binding, tests, benchmarks and fuzzers use, so that
//! the compiler can see what is dead.

pub mod batch {
    pub use crate::batch::{Batch, Runner, Shard, Store, find_capacity, save_capacity};
}

pub mod testbed {
    pub use crate::testbed::{
        BaseOptions, Cpu, Placement, RunOptions, SourceOptions, Ssh, is_supervised, read_hosts,
        run, run_child, serve_base, serve_source, set_interpreter,
    };
}

pub mod sim {
    pub use crate::sim::{in_memory, simulate, simulate_until_decided};
}

pub mod experiment {
    pub use crate::experiment::{
        ContentPath, Experiment, Finished, Framing, PolicySource, refuse_shared_pipes,
    };
}

pub mod render {
    pub use crate::render::{
        Description, MOST_RUNS, PARTIAL, batch, capacity, format, page, side_by_side,
    };
}

pub mod sweep {
    pub use crate::policy::Baseline;
    pub use crate::sweep::{
        Criterion, LabelledPolicy, Overrides, Plan, Sheet, Sweep, Workers, capacity,
    };
}

pub mod store {
    pub use crate::store::{AgeLog, Destination, Folder, Output, SavedRun, replace};
}

pub mod results {
    pub use crate::results::{
        Analysis, Estimate, Evidence, Report, Steadiness,
        check::{Checked, SweepSize},
        settled_over_runs, to_json,
    };
}

pub mod scenario {
    pub use crate::scenario::{
        BUILT_IN, Clock, Document, Draft, Fit, PAPER_SWEEPS, Scenario, TraceSpec, built_in_files,
        locate, parse_name, trace_warnings,
    };
}

pub mod transport {
    pub use crate::transport::{Key, Protocol};
}

pub mod policy {
    pub use crate::policy::{Constants, Curve, Index, MaxWeight, PolicySpec, Rule};
}

pub mod emulator {
    pub use crate::emulator::{Emulator, Listener, Sending};
}

pub mod node {
    pub use crate::node::{Congestion, Reaction, Roster, SourceNode, SourceProcess};
}

pub mod wire {
    pub use crate::wire::{ClockId, Features, Frame, Go, PeerId, SampleOrigin};
}

pub mod theory {
    pub use crate::theory::{
        OPTIMUM_PRECISION, chunk_rates, cost_lower_bound, cost_optimum, lower_bound, optimum,
        periods, sharp_lower_bound, tight_lower_bound, weighted_age,
    };
}

pub mod channel {
    pub use crate::channel::{Draws, Purpose, Reading, Trace};
}

pub mod model {
    pub use crate::model::{
        Cost, Distribution, Goal, Grid, Nanos, Profile, Sampling, SlotRange, SourceId,
    };
}

pub mod text {
    pub use crate::text::{
        COLUMNS, choose, counted, excerpt, file_name, fold, parse_count, parse_duration,
        show_figure, show_seconds, show_span, table, wrap,
    };
}

pub mod control {
    pub use crate::{
        control::{AgeSoFar, Control},
        results::{News, Watch},
    };
}

pub mod error {
    pub use crate::error::{Context, Error, Result, exit_status};
}

pub mod limits {
    pub use crate::limits::{JOBS, SLOTS};
}
