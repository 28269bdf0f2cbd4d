//! The price of the channel at which the sources' periods just fill it.

use std::ops::RangeInclusive;

use super::worth::Worth;

/// The search ends once the shares at two prices differ by no more than this.
const PRECISION: f64 = 0.02;
const MOST_HALVINGS: usize = 24;
/// Keeps a search among absurd costs finite.
const PRICES: RangeInclusive<f64> = 1e-150..=1e150;

/// What a source asks of the channel. Times are in turns.
pub struct Demand<'a> {
    pub worth: &'a Worth,
    /// W
    pub work: f64,
    /// The limits of its period. The first goes before the second.
    pub shortest: f64,
    pub longest: f64,
}

pub struct Plan {
    /// λ, for a turn of all channels.
    pub price: f64,
    pub periods: Vec<f64>,
}

/// The sources' shares at one price.
#[derive(Clone)]
struct Trial {
    price: f64,
    shares: Vec<f64>,
    total: f64,
}

impl Trial {
    fn new(demands: &[Demand], price: f64) -> Self {
        let share = |demand: &Demand| {
            let period = demand.worth.period(price * demand.work);
            demand.work / period.min(demand.longest).max(demand.shortest)
        };
        let shares: Vec<f64> = demands.iter().map(share).collect();
        Self {
            price,
            total: shares.iter().sum(),
            shares,
        }
    }
}

impl Plan {
    /// Searches from the price `guess`.
    pub fn new(demands: &[Demand], guess: f64) -> Self {
        let most = |demand: &Demand| demand.work / demand.shortest;
        if demands.iter().map(most).sum::<f64>() <= 1.0 {
            let price = |demand: &Demand| demand.worth.at(demand.shortest).worth / demand.work;
            return Self {
                price: demands.iter().map(price).fold(*PRICES.end(), f64::min),
                periods: demands.iter().map(|demand| demand.shortest).collect(),
            };
        }
        let mut cheap = Trial::new(demands, guess.clamp(*PRICES.start(), *PRICES.end()));
        let (mut dear, mut stride) = (cheap.clone(), 1.05);
        while dear.total > 1.0 && PRICES.contains(&dear.price) {
            let next = Trial::new(demands, dear.price * stride);
            cheap = std::mem::replace(&mut dear, next);
            stride = (stride * stride).min(1e9);
        }
        while cheap.total <= 1.0 && PRICES.contains(&cheap.price) {
            let next = Trial::new(demands, cheap.price / stride);
            dear = std::mem::replace(&mut cheap, next);
            stride = (stride * stride).min(1e9);
        }
        for _ in 0..MOST_HALVINGS {
            if cheap.total - dear.total <= PRECISION && dear.price < 1.2 * cheap.price {
                break;
            }
            let middle = Trial::new(demands, cheap.price.sqrt() * dear.price.sqrt());
            if middle.total > 1.0 {
                cheap = middle;
            } else {
                dear = middle;
            }
        }
        // Where a worth is flat, its source takes what the others leave.
        let part = (1.0 - dear.total) / (cheap.total - dear.total).max(f64::EPSILON);
        let between = |dear: f64, cheap: f64| dear + part.clamp(0.0, 1.0) * (cheap - dear);
        let period = |(at, demand): (usize, &Demand)| {
            demand.work / between(dear.shares[at], cheap.shares[at])
        };
        Self {
            price: between(dear.price, cheap.price),
            periods: demands.iter().enumerate().map(period).collect(),
        }
    }
}
