//! The limits on input. `docs/reference/scenarios.md` lists them for users.

use std::time::Duration;

const MIB: u64 = 1 << 20;

pub const TOML_BYTES: u64 = 16 * MIB;
/// Spaces, line ends and punctuation marks in a TOML file. Its parser needs memory for each.
pub const TOML_ITEMS: usize = 3_000_000;
pub const TRACE_BYTES: u64 = 128 * MIB;
/// Over all the traces of a scenario.
pub const TRACE_ENTRIES: u64 = 50_000_000;
/// Of a trace with times or delays of its own, so that its saved copy fits `TRACE_BYTES`.
pub const TIMED_ENTRIES: usize = 3_000_000;
/// A saved run's `report.json`, and its `latency.hlog`.
pub const REPORT_BYTES: u64 = 256 * MIB;
pub const HISTOGRAM_LOG_BYTES: u64 = 4 * MIB;
/// The updates that Python's report keeps for `ages()`, at 3 bytes or more each.
pub const AGE_LOG_BYTES: usize = 64 << 20;
pub const SOURCES: u64 = 100_000;
pub const NAME_BYTES: usize = 100;
pub const CHUNKS: u64 = 1_000_000;
pub const CHUNK_BYTES: u64 = 65_000;
pub const UPDATE_BYTES: u64 = 256 * MIB;
/// One update of every source, which a base station may have to hold at once.
pub const REASSEMBLY_BYTES: u64 = 768 * MIB;
pub const SLOTS: u64 = 1_000_000_000_000;
/// Keeps every instant of a run well inside 64 bits of nanoseconds.
pub const RUN_TIME: Duration = Duration::from_secs(100 * 365 * 86_400);
pub const SHORTEST_SLOT: Duration = Duration::from_micros(1);
pub const LONGEST_DURATION: Duration = Duration::from_secs(86_400);
/// A link's delay, as long as the channel carries at most so many chunks and bytes in that time.
pub const DELAY: Duration = Duration::from_secs(60);
pub const DELAYED_CHUNKS: u64 = 1_000_000;
pub const DELAYED_BYTES: u64 = 1024 * MIB;
/// Without a medium, a delay of so many slots is allowed however long that is.
pub const DELAY_SLOTS: u32 = 1000;
/// The polls in flight for one source.
pub const POLL_WINDOW: u32 = 1024;
/// The updates that are under way behind each source's first, over all sources.
pub const OVERLAP_BYTES: u64 = 256 * MIB;
pub const LIGHTEST_WEIGHT: f64 = 1e-9;
pub const HEAVIEST_WEIGHT: f64 = 1e9;
/// A cost's expression, how deep its terms are nested, and the different ones of a scenario.
pub const COST_BYTES: usize = 300;
pub const COST_DEPTH: u32 = 32;
pub const COSTS: usize = 1000;
pub const LEAST_BUDGET: f64 = 1e-6;
pub const LOWEST_RELIABILITY: f64 = 1e-6;
/// A folder of frames, which its source holds in memory.
pub const FRAMES_BYTES: u64 = 512 * MIB;
/// A sweep's points times its policies times its seeds. It bounds the runs of `compare` too.
pub const SWEEP_RUNS: u64 = 1_000_000;
/// The `[[vary]]` tables of a sweep.
pub const SWEEP_KEYS: usize = 100;
/// The values that `capacity` chooses among.
pub const CAPACITY_VALUES: u64 = 1_000_000;
pub const JOBS: u64 = 1024;
/// The samples in one source's queue, and in those of all sources.
pub const QUEUE: u64 = 1_000_000;
pub const ALL_QUEUES: u64 = 20_000_000;
/// A radio's rate, in bits a second.
pub const SLOWEST_RADIO: f64 = 100.0;
pub const FASTEST_RADIO: f64 = 100e9;
/// A medium's `turnaround`, `chunk_overhead` and `poll_time`.
pub const LONGEST_OVERHEAD: Duration = Duration::from_secs(60);
/// Its `header_bytes` and `poll_bytes`.
pub const HEADER_BYTES: u64 = 2000;
/// The chunks for one poll.
pub const GRANT: u32 = 1024;
pub const CHANNELS: u64 = 64;
/// The slots that a frame may name. Under a medium they are ticks of 100 ns, and so is a run's time.
pub const TICKS: u64 = RUN_TIME.as_nanos() as u64 / 100 + 1;
