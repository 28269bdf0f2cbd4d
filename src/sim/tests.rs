use super::*;
use crate::scenario::{Document, Draft};

fn assert_engines_agree(policy: &str, sources: &str, slots: u64) {
    let scenario = Draft::read(Document::inline(
        "s",
        &format!("policy = '{policy}'\n{sources}"),
    ))
    .unwrap()
    .resolve()
    .unwrap();
    let policy = || {
        Experiment::new(scenario.clone())
            .prepare_policy()
            .unwrap()
            .0
    };
    let summary = |scenario: &Scenario, takes_shortcut| {
        let sources = scenario
            .source_configs(false, Duration::ZERO)
            .map(|config| SourceNode::without_payload(config, None));
        let mut run = if takes_shortcut {
            InMemory::generated(&scenario.setup(false), scenario.channel(), || {
                panic!("the dynamics are plain")
            })
        } else {
            InMemory::new(
                &scenario.setup(false),
                scenario.channel(),
                sources.collect(),
            )
        };
        let mut policy = policy();
        let (recorder, control) = (&mut Recorder::default(), &Control::default());
        run_slots(&mut run, recorder, control, |run, recorder| {
            run.advance(&mut *policy, CHECK_EVERY, recorder)
        })
        .unwrap();
        let mut summary = run.finish(&mut ());
        // The shortcut numbers no samples, and no report has this count for these rules.
        for source in &mut summary.sources {
            source.counts.skipped_samples = 0;
        }
        summary
    };
    let (fast, general) = (summary(&scenario, true), summary(&scenario, false));
    let mut one_at_a_time = scenario.clone();
    one_at_a_time.settings.poll_window = Some(1);
    assert_eq!(summary(&one_at_a_time, false), general);
    assert_eq!(fast.measured.slots(), slots);
    assert_eq!(fast, general);
}

#[test]
fn both_engines_keep_the_same_books() {
    let sources = "age_threshold = '30ms'
        [[source]]\ncount = 2\nweight = 5\nchunks = 2\nreliability = 0.8\npoll_loss = 0.1
        [[source]]\nchunks = 20\nsampling = 'on-delivery'\nchannel = { reliability = 0.5, burst = 4 }
        [[source]]\nreliability = 0.3\nage_threshold = '9 slots'";
    for policy in [
        "no-switching",
        "cyclic:pattern=1/2/idle/3*4/4",
        "mwl1",
        "nsrp",
        "max-weight:gamma=8",
    ] {
        assert_engines_agree(policy, sources, 10_000);
    }
}

#[test]
fn streaks_change_nothing() {
    // The odd lengths put the ends of the warm-up, the batches and the run inside streaks.
    let sources = "slots = 30011\nwarmup = 777
        [[source]]\ncount = 2\nweight = 5\nchunks = 2\nreliability = 0.8
        [[source]]\ncount = 2\nchunks = 300\nreliability = 0.4
        [[source]]\nchunks = 40\nsampling = 'on-delivery'
        [[source]]\nweight = 0.1\nchunks = 25\nreliability = 0.9\npoll_loss = 0.2";
    for policy in [
        "greedy",
        "mwl1",
        "max-weight:gamma=1",
        "max-weight:gamma=16,v=100",
        "index:guard=1",
    ] {
        assert_engines_agree(policy, sources, 30_011);
    }
}
