//! The real binary, as users run it.

#![allow(dead_code)]

mod engines;
mod support;
