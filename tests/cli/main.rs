//! The real binary, as users run it.

#![allow(dead_code)]

mod analyze;
mod engines;
mod faults;
mod index;
mod input;
mod joining;
mod lan;
mod own_data;
mod own_policy;
mod realtime;
mod reference;
mod support;
