//! Real samples that are far from the `size` that the scenario gives them.

use crate::{
    emulator::{SourceSummary, Summary},
    scenario::{Scenario, SourceSpec},
    text::{show_figure, some_sources},
    wire::SampleOrigin,
};

/// Updates are far from their size if they are on average so many times longer or shorter.
const FAR: f64 = 1.5;

/// The mean chunks of a source's updates, if that is far from the scenario's.
fn stray_length(spec: &SourceSpec, source: &SourceSummary) -> Option<f64> {
    let (counts, updates) = (source.counts, source.ages.updates);
    let chunks = counts.chunks as f64 / updates as f64;
    let ratio = chunks / f64::from(spec.chunks);
    (updates > 0 && counts.resized_chunks > 0 && ratio.max(1.0 / ratio) > FAR).then_some(chunks)
}

/// Whether a pipe's samples are so short that they may be scraps of what was written. The source's
/// age is then not that of the frames.
pub fn may_be_scraps(spec: &SourceSpec, source: &SourceSummary) -> bool {
    source.features.origin == SampleOrigin::Pipe
        && stray_length(spec, source).is_some_and(|chunks| chunks < f64::from(spec.chunks))
}

pub fn warning(scenario: &Scenario, summary: &Summary) -> Option<String> {
    let sources = scenario.sources.iter().zip(&summary.sources);
    let strays: Vec<_> = sources
        .filter_map(|(spec, source)| Some((spec, source, stray_length(spec, source)?)))
        .collect();
    let scraps = strays.iter().find(|stray| may_be_scraps(stray.0, stray.1));
    let &(spec, _, chunks) = scraps.or(strays.first())?;
    let framing = match scraps {
        Some(_) => "binary frames need --framing length, or they are cut into scraps; otherwise ",
        None => "",
    };
    Some(format!(
        "the updates of {} are far from their `size`: they had {} chunks on average, and the \
         policy planned for {}; {framing}set `size = {}`",
        some_sources(&spec.name, strays.len()),
        show_figure(chunks),
        spec.chunks,
        (chunks.round() as u64).max(1) * u64::from(scenario.settings.chunk_bytes),
    ))
}
