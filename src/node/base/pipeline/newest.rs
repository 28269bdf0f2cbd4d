//! A source that keeps its newest sample, or samples when it is asked.
//!
//! An update that is complete overtakes older ones, so none waits for another. A nameless one ends
//! with its first answer, or with its last lost poll.

use super::selective_repeat::Order;

pub struct Newest;

impl Order for Newest {}
