//! The real binary, as users run it.

mod analyze;
mod browser;
mod compare;
mod engines;
mod faults;
mod format_1;
mod index;
mod input;
mod joining;
mod lan;
mod layers;
mod own_data;
mod own_policy;
mod page;
mod pipelining;
mod plain_model;
mod realtime;
mod reference;
mod saved;
mod settled;
mod summary;
mod support;
mod sweep;
mod traces;
mod warnings;
