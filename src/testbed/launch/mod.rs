//! Starting source processes, here and over ssh, and placing them on a CPU.

mod child;
mod hosts;
mod launcher;
mod orders;
mod placement;
mod program;
mod remote;
mod ssh;

pub use child::{is_supervised, run_child};
pub use hosts::{Host, read_hosts};
pub use launcher::Launcher;
pub use orders::Orders;
pub use placement::{Cpu, Placement};
pub use program::set_interpreter;
pub use ssh::Ssh;
