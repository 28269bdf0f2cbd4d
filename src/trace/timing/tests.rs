use super::*;
use crate::trace::TraceSpec;

/// `;` stands for a line end.
fn read(text: &str, options: &str) -> Result<Trace> {
    let slot = Some(Duration::from_millis(1));
    TraceSpec::from_options(options)?.read(text.replace(';', "\n").into(), slot)
}

fn in_ms(nanos: &[u64]) -> Vec<f64> {
    nanos.iter().map(|&nanos| nanos as f64 / 1e6).collect()
}

#[track_caller]
fn starts(text: &str, options: &str) -> Vec<f64> {
    match read(text, options).unwrap().pace() {
        Pace::At(starts) => in_ms(starts),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn delays(text: &str, options: &str) -> Vec<f64> {
    in_ms(read(text, options).unwrap().delays().unwrap())
}

const PING: &str = "PING h (192.0.2.1) 56(84) bytes of data.;\
    [1748561216.110000] 64 bytes from 192.0.2.1: icmp_seq=2 ttl=63 time=10.0 ms;\
    [1748561216.402500] 64 bytes from 192.0.2.1: icmp_seq=5 ttl=63 time=2.5 ms;\
    [1748561216.403000] 64 bytes from 192.0.2.1: icmp_seq=5 ttl=63 time=3 ms (DUP!);\
    [1748561216.450000] 64 Bytes von 192.0.2.1: icmp_seq=3 ttl=63 Zeit=250,0 ms;\
    6 packets transmitted, 3 received, +1 duplicates, 50% packet loss, time 500ms";

#[test]
fn a_probe_is_dated_by_when_it_was_sent() {
    assert_eq!(starts(PING, ""), [0., 100., 200., 300., 400., 500., 600.]);
    assert_eq!(
        delays(PING, "delay = true"),
        [10., 10., 250., 250., 2.5, 2.5]
    );
    let twice = format!("{PING};{}", PING.replace("216.", "217."));
    assert_eq!(starts(&twice, "restarts = true")[7..9], [1100., 1200.]);
    assert_eq!(
        delays(&twice, "restarts = true, delay = true")[7..9],
        [10., 250.]
    );
}

#[test]
fn other_tools_give_their_times_and_delays() {
    let fping = "[1748561216.01000] h : [0], 64 bytes, 10.0 ms (10.0 avg, 0% loss);\
        [1748561216.70000] h : [1], timed out (10.0 avg, 50% loss);\
        [1748561216.42000] h : [2], 64 bytes, 20.0 ms (15.0 avg, 33% loss)";
    assert_eq!(starts(fping, ""), [0., 200., 400., 600.]);
    assert_eq!(delays(fping, "delay = true"), [10., 10., 20.]);
    assert_eq!(delays("h : 1.5 - 7.25", "delay = true"), [1.5, 1.5, 7.25]);
    let windows = "Reply from 192.0.2.1: bytes=32 time=12ms TTL=64;Request timed out.;\
        Reply from 192.0.2.1: bytes=32 time<1ms TTL=64";
    assert_eq!(delays(windows, "delay = true"), [12., 12., 0.]);
    let trip = |seqno, lost, sent: u64, delay| {
        let client = format!(r#"{{"send": {{"wall": 5, "monotonic": {sent}}}, "receive": {{}}}}"#);
        format!(
            r#"{{"seqno": {seqno}, "lost": "{lost}", "timestamps": {{"client": {client}}}, "delay": {{{delay}}}}}"#
        )
    };
    let trips = [
        trip(0, "false", 2_000_000, r#""rtt": 500000"#),
        trip(1, "true_up", 22_000_000, ""),
        trip(2, "false", 45_000_000, r#""rtt": 7000000"#),
    ];
    let irtt = format!(r#"{{"round_trips": [{}]}}"#, trips.join(","));
    assert_eq!(starts(&irtt, ""), [0., 20., 43., 63.]);
    assert_eq!(delays(&irtt, "delay = true"), [0.5, 0.5, 7.]);
    let binned = read("0;9;31;40", "bin = '10ms'").unwrap();
    assert_eq!(binned.length(), Some(Duration::from_millis(40)));
}

#[test]
fn a_table_may_write_its_times_in_many_ways() {
    for (name, times, options) in [
        ("t_ms", ["5", "505", "1505"], ""),
        ("Time (s)", ["0.25", "0.75", "1.75"], ""),
        ("t", ["1", "1.5", "2.5"], "time_unit = 'seconds'"),
        ("t", ["0 ms", "500ms", "1.5 s"], ""),
        (
            "t",
            [
                "1748561216.000001",
                "1748561216.500001",
                "1748561217.500001",
            ],
            "",
        ),
        (
            "t",
            ["1748561216000000", "1748561216500000", "1748561217500000"],
            "",
        ),
        ("t", ["23:59:59.5", "00:00:00", "00:00:01"], ""),
        ("t", ["11:59:59.5 AM", "12:00:00 PM", "12:00:01 PM"], ""),
        (
            "t",
            [
                "2024-02-29 23:59:59.5",
                "2024-03-01T00:00:00Z",
                "2024-03-01T02:00:01+02:00",
            ],
            "",
        ),
        (
            "t",
            [
                "31.12.2024 23:59:59.5",
                "01.01.2025 00:00:00",
                "01.01.2025 00:00:01",
            ],
            "",
        ),
    ] {
        let [first, second, third] = times;
        let options = format!("time = '{name}', {options}");
        let table = format!("{name},ok;{first},1;{second},0;{third},1");
        assert_eq!(
            starts(&table, &options),
            [0., 500., 1500., 2000.],
            "{table}"
        );
        // The loss holds for half of the time.
        assert_eq!(read(&table, &options).unwrap().reliability(), 0.5);
    }
    let newest_first = "t_ms,rtt_us;30,3000;10,;0,1000";
    let options = "time = 1, delay = 2";
    assert_eq!(starts(newest_first, options), [0., 10., 30., 40.]);
    assert_eq!(delays(newest_first, options), [1., 1., 3.]);
}

#[test]
fn entries_lie_evenly_where_the_log_cannot_date_them() {
    let coarse = "t_s,ok;7,1;7,0;8,1;8,1;9,1;9,1";
    assert_eq!(
        starts(coarse, "time = 1"),
        [0., 500., 1000., 1500., 2000., 2500., 3000.]
    );
    let late = "seq,t_ms;1,10;3,30;2,35;6,60";
    assert_eq!(
        starts(late, "sequence = 1, time = 2"),
        [0., 10., 20., 30., 40., 50., 60.]
    );
}

#[test]
fn what_is_unclear_is_refused_or_warned_of() {
    let unstamped = "64 bytes from h: icmp_seq=1 ttl=1;64 bytes from h: icmp_seq=3 ttl=1";
    for (text, options, cause) in [
        ("t,ok;1,1;2,0", "time = 't'", "add time_unit"),
        ("rtt;5;7", "delay = 'rtt'", "add delay_unit"),
        (
            "t,ok;01/02/2024 10:00:00,1;01/02/2024 10:00:01,0",
            "time = 't'",
            "line 2",
        ),
        (
            "t_s,ok;5,1;6,0;7,1;1,1;2,1;3,1",
            "time = 1",
            "at line 5 its time goes back by 6",
        ),
        ("t_s,ok;5,1;5,0", "time = 1", "the same time"),
        ("t_s,ok;0,1;9e9,0", "time = 1", "100 years"),
        (
            "ok,delay_ms;1,4;1,-2",
            "delay = 2",
            "line 3: the delay is negative",
        ),
        ("t_s,ok;5,1;6,0", "time = true", "names a column"),
        (unstamped, "time = true", "record it with -D"),
        (unstamped, "delay = true", "it has none"),
        (PING, "delay = '20ms'", "belongs beside `channel`"),
        (PING, "time = true, interval = '1s'", "not both"),
        ("1;0", "delay = true", "is for csv"),
    ] {
        let error = read(text, options).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
    for (text, options, doubt) in [
        ("t_s,ok;1,1;2,0;3,1;60,1", "time = 1", "1 pause of up to 57"),
        ("delay(ms);20;34000", "", "add delay = \"delay(ms)\""),
        ("latency;20;34000", "", "seems to hold delays"),
        (
            "ok,rtt_ms;1,4;1,;0,",
            "delay = 2",
            "have no delay, 1 in all",
        ),
    ] {
        let warnings = read(text, options).unwrap().reading().warnings.join("\n");
        assert!(warnings.contains(doubt), "{text}: {warnings}");
    }
}
