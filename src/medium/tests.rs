use super::*;
use crate::{
    channel::{Channel, Link},
    model::Nanos,
};

const SOURCE: SourceId = SourceId(0);

fn mode(standard: Standard, mbit_s: f64) -> Result<Mode, String> {
    standard.mode(Wanted {
        rate: mbit_s * 1e6,
        width: None,
        streams: None,
    })
}

fn wifi(standard: Standard, mbit_s: f64) -> Phy {
    Phy::Wifi(mode(standard, mbit_s).unwrap())
}

const PLAIN: Phy = Phy::Plain {
    rate: 250e3,
    chunk_overhead: Duration::from_micros(700),
    poll_time: Duration::from_micros(900),
};

fn medium(phy: Phy, turnaround_us: u64) -> Medium {
    let overheads = Overheads {
        turnaround: Duration::from_micros(turnaround_us),
        header_bytes: 0,
        poll_bytes: 16,
    };
    let radios = [0, 1, 2].map(|index| (SourceId(index), phy));
    Medium::new(
        overheads,
        Grid::new(Duration::from_millis(1)),
        1,
        radios.into_iter(),
    )
}

fn frames(count: usize, bytes: u32) -> Vec<AirFrame> {
    let frame = AirFrame {
        bytes,
        ..AirFrame::default()
    };
    vec![frame; count]
}

/// Polls so many sources in turn. Returns the mean µs of a grant, and the share of frames that came.
fn poll_for_long(
    medium: &mut Medium,
    sources: u32,
    frames: &mut [AirFrame],
    link: f64,
) -> (f64, f64) {
    const POLLS: u32 = 3000;
    let mut channel = Channel::new(1, [link; 3].map(Link::independent));
    let (mut now, mut used, mut arrived) = (Nanos(0), 0, 0);
    for poll in 0..POLLS {
        let polled = medium.poll(&mut channel, SourceId(poll % sources), now);
        let exchange = medium.answer(&mut channel, polled, frames);
        let arrivals: Vec<Nanos> = frames.iter().filter_map(|frame| frame.arrival).collect();
        assert!(arrivals.is_sorted() && arrivals.iter().all(|&at| now < at && at <= exchange.free));
        (now, used) = (exchange.free, used + exchange.air.total());
        arrived += arrivals.len();
    }
    if medium.turnaround == 0 {
        // The channel was never idle, and only the last acknowledgement is still to come.
        assert!((0..100_000).contains(&(used as i64 - now.0)));
    }
    let polls = f64::from(POLLS);
    (
        now.0 as f64 / 1e3 / polls,
        arrived as f64 / polls / frames.len() as f64,
    )
}

#[test]
fn rates_are_those_of_the_standards_tables() {
    for (standard, mbit_s, width, streams, has_short_guard) in [
        (Standard::A, 9.0, 20, 1, false),
        (Standard::N, 65.0, 20, 1, false),
        (Standard::N, 72.2, 20, 1, true),
        (Standard::N, 130.0, 20, 2, false),
        (Standard::N, 600.0, 40, 4, true),
        (Standard::Ac, 29.3, 80, 1, false),
        (Standard::Ac, 433.0, 80, 1, true),
        (Standard::Ac, 3466.7, 160, 4, true),
    ] {
        let mode = mode(standard, mbit_s).unwrap();
        let found = (mode.width, mode.streams, mode.has_short_guard);
        assert_eq!(found, (width, streams, has_short_guard), "{mbit_s}");
    }
    assert!(mode(Standard::A, 50.0).unwrap_err().contains("48 and 54"));
}

#[test]
fn an_exchange_takes_what_it_does_in_ns3() {
    for (phy, bytes, turnaround_us, by_ns3) in [
        (wifi(Standard::A, 54.0), 150, 0, 328.6),
        (wifi(Standard::A, 24.0), 1024, 0, 670.7),
        (wifi(Standard::A, 54.0), 1024, 200, 688.2),
        (wifi(Standard::N, 65.0), 150, 0, 359.3),
    ] {
        let mut medium = medium(phy, turnaround_us);
        let (found, _) = poll_for_long(&mut medium, 1, &mut frames(1, bytes), 1.0);
        assert!((found / by_ns3 - 1.0).abs() < 0.01, "{found} for {by_ns3}");
    }
}

#[test]
fn a_plain_radio_adds_its_times_up() {
    // 900 µs, 3 × (700 µs + 100 bytes at 32 µs), and two turnarounds.
    let mut medium = medium(PLAIN, 50);
    assert_eq!(
        poll_for_long(&mut medium, 2, &mut frames(3, 100), 1.0).0,
        12_700.0
    );
    assert_eq!(
        medium.mean_grant_time(SOURCE, 3, 100, 0.5).as_micros(),
        12_700
    );
}

#[test]
fn the_means_for_planning_are_near_those_of_a_run() {
    for phy in [
        wifi(Standard::A, 36.0),
        wifi(Standard::N, 65.0),
        wifi(Standard::Ac, 390.0),
        PLAIN,
    ] {
        for (chunks, reliability, turnaround_us) in [
            (1, 1.0, 0),
            (1, 0.6, 0),
            (4, 0.8, 300),
            (16, 0.9, 0),
            (70, 1.0, 0),
            (1, 0.3, 0),
        ] {
            let mut medium = medium(phy, turnaround_us);
            let mut frames = frames(chunks as usize, 1000);
            let (time, share) = poll_for_long(&mut medium, 3, &mut frames, reliability);
            let planned = medium.mean_grant_time(SOURCE, chunks, 1000, reliability);
            let error = planned.as_secs_f64() * 1e6 / time - 1.0;
            assert!(
                error.abs() < 0.08,
                "{error} at {phy:?}, {chunks}, {reliability}"
            );
            assert!((share - medium.delivery_chance(reliability)).abs() < 0.025);
        }
    }
}

#[test]
fn a_guessed_answer_leaves_no_trace() {
    let run = |guesses: bool| {
        let mut medium = medium(wifi(Standard::N, 65.0), 0);
        let mut channel = Channel::new(1, [Link::independent(0.7)]);
        let (mut now, mut last) = (Nanos(0), None);
        for _ in 0..100 {
            let polled = medium.poll(&mut channel, SOURCE, now);
            if guesses {
                medium.answer(&mut channel, polled, &mut frames(9, 1024));
            }
            now = medium
                .answer(&mut channel, polled, &mut frames(2, 300))
                .free;
            if let Some(earlier) = last.replace(polled).filter(|_| guesses) {
                medium.answer(&mut channel, earlier, &mut frames(1, 0));
            }
        }
        now
    };
    assert_eq!(run(true), run(false));
}

#[test]
fn a_poll_is_lost_only_with_all_seven_attempts() {
    let mut medium = medium(wifi(Standard::A, 54.0), 0);
    let link = Link {
        poll_loss: 0.8,
        ..Link::independent(1.0)
    };
    let (mut channel, mut now, mut lost) = (Channel::new(1, [link]), Nanos(0), 0);
    for _ in 0..10_000 {
        let polled = medium.poll(&mut channel, SOURCE, now);
        lost += u32::from(!polled.arrives);
        now = medium
            .answer(&mut channel, polled, &mut frames(polled.arrives.into(), 0))
            .free;
    }
    // 0.8⁷ = 0.21, and 0.8⁶ = 0.26.
    assert!((1970..2220).contains(&lost), "{lost}");
}
