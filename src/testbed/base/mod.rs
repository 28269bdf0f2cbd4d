//! The base station over sockets: joining, the path probe, and the two clocks.

mod auto_slot;
mod base_station;
mod exchange;
mod findings;
mod join;
mod lockstep;
mod path_probe;
mod realtime;
mod slot_driver;
mod tap;
mod unpolled;

pub use base_station::run_base_station;
