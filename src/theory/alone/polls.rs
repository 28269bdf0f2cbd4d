//! The polls that some chunks need: a negative binomial, in a limited number of bins.

/// Counts that are this much rarer than the likeliest are left out.
const NEGLIGIBLE: f64 = 1e-18;
/// No more than so many standard deviations are left.
const SPREAD: f64 = 45.0;
/// The counts that are weighed for each bin, at most.
const COUNTS_PER_BIN: usize = 16;

/// Neighbouring counts of polls.
#[derive(Clone, Copy, Debug)]
pub struct Bin {
    pub chance: f64,
    pub least: f64,
    pub mean: f64,
}

/// In rising order. Each bin has one count, if `bins` allows that.
pub fn polls(chunks: u32, reliability: f64, bins: usize) -> Vec<Bin> {
    let (chunks, loss) = (f64::from(chunks), 1.0 - reliability);
    // Where the counts are too many, a chunk's losses are counted in whole runs of `stride`. Those
    // are geometric too, and what is left over is independent of them.
    let deviation = (chunks * loss).sqrt() / reliability;
    let stride = (SPREAD * deviation / (bins * COUNTS_PER_BIN) as f64)
        .ceil()
        .max(1.0);
    let run = libm::pow(loss, stride);
    let left_over = if stride == 1.0 {
        0.0
    } else {
        chunks * (loss / reliability - stride * run / (1.0 - run))
    };
    // By Hoeffding's inequality, the chance of less is negligible.
    let shortfall = (stride - 1.0) * (-libm::log(NEGLIGIBLE) * chunks / 2.0).sqrt();
    let surely_left_over = (left_over - shortfall).max(0.0).floor();

    let weights = runs(chunks, run);
    let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
    let bin = |counts: &[(f64, f64)]| {
        let (first, weight) = (counts[0].0, counts.iter().map(|count| count.1).sum::<f64>());
        let further = counts.iter().map(|(runs, weight)| (runs - first) * weight);
        Bin {
            chance: weight / total,
            least: chunks + stride * first + surely_left_over,
            mean: chunks + stride * (first + further.sum::<f64>() / weight) + left_over,
        }
    };
    let counts_per_bin = weights.len().div_ceil(bins);
    weights.chunks(counts_per_bin).map(bin).collect()
}

/// Each number of failures before so many `successes`, with its chance over that of the likeliest.
fn runs(successes: f64, failure: f64) -> Vec<(f64, f64)> {
    let likeliest = ((successes - 1.0).max(0.0) * failure / (1.0 - failure)).floor();
    let growth = |count: f64| failure * (count + successes) / (count + 1.0);
    let fewer = |&(count, weight): &(f64, f64)| {
        (count > 0.0).then(|| (count - 1.0, weight / growth(count - 1.0)))
    };
    let more = |&(count, weight): &(f64, f64)| Some((count + 1.0, weight * growth(count)));
    let matters = |&(_, weight): &(f64, f64)| weight >= NEGLIGIBLE;
    let peak = Some((likeliest, 1.0));
    let mut all = Vec::from_iter(std::iter::successors(peak, fewer).take_while(matters));
    all.reverse();
    let above = std::iter::successors(peak, more).skip(1);
    all.extend(above.take_while(matters));
    all
}
