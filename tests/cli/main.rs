//! The real binary, as users run it.

#![allow(dead_code)]

mod analyze;
mod engines;
mod index;
mod support;
