use proptest::prelude::*;

use super::*;

fn read(text: &str, options: &str) -> Result<String, String> {
    let table: toml::Value = format!("{{ trace = 'x', {options} }}").parse().unwrap();
    let fields = Fields::of(
        &table,
        &["trace", "format", "column", "sequence", "values", "bin"],
    )?;
    let trace = TraceSpec::parse(&fields)?.read(text, Some(Duration::from_millis(10)))?;
    Ok(trace
        .entries()
        .iter()
        .map(|&entry| if entry { '1' } else { '0' })
        .collect())
}

const LINUX: &str = "PING h (192.0.2.1) 56(84) bytes of data.
64 bytes from 192.0.2.1: icmp_seq=2 ttl=63 time=1.1 ms
64 bytes from 192.0.2.1: icmp_seq=2 ttl=63 time=1.2 ms (DUP!)
From 192.0.2.9 icmp_seq=3 Destination Host Unreachable
no answer yet for icmp_seq=4
[17.5] 64 bytes from 192.0.2.1: icmp_seq=6 ttl=63 time=1 ms
64 bytes from 192.0.2.1: icmp_seq=4 ttl=63 time=2100 ms
";
const MACOS: &str = "PING h (192.0.2.1): 56 data bytes
Request timeout for icmp_seq 0
64 bytes from 192.0.2.1: icmp_seq=1 ttl=63 time=1.1 ms
92 bytes from 192.0.2.9: Destination Host Unreachable
Request timeout for icmp_seq 2
16 bytes from ::1, icmp_seq=3 hlim=64 time=0.1 ms
5 packets transmitted, 2 packets received, 60.0% packet loss
";
const LOG: &str = "seq,time,a,b\n7,70,-99.5,\n8,80,,1\n10,100,-90,0\n11,110,-91,1\n";

#[test]
fn plain_files() {
    assert_eq!(read("# link\n1\n0\n\n1 \n", "").unwrap(), "101");
    assert_eq!(read("0\n9\n9\n31\n40\n", "").unwrap(), "10011");
    assert_eq!(read("0\n9\n9\n31\n40\n", "bin = '20ms'").unwrap(), "111");
    assert!(read("1\n0\n2\n", "").unwrap_err().starts_with("line 3"));
    assert!(
        read("0\n99999999999999\n", "")
            .unwrap_err()
            .contains("over the limit")
    );
    assert!(read("0\n0\n", "").unwrap_err().contains("no delivery"));
}

#[test]
fn ping_output() {
    assert_eq!(read(LINUX, "").unwrap(), "10101");
    assert_eq!(
        read(
            &format!("{LINUX}8 packets transmitted, 3 received, +1 duplicates\n"),
            ""
        )
        .unwrap(),
        "01010100"
    );
    assert_eq!(read(MACOS, "").unwrap(), "01010");
    let wrapping = [65533, 65534, 1, 65535, 2]
        .map(|number| format!("64 bytes from h: icmp_seq={number} ttl=1\n"))
        .concat();
    assert_eq!(read(&wrapping, "").unwrap(), "111011");
    assert!(
        read(&LINUX.repeat(2), "")
            .unwrap_err()
            .contains("line 8: a second ping")
    );
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let mut lines: Vec<&str> = LOG.lines().collect();
    lines[1..].reverse();
    let forms = [
        LOG.to_owned(),
        LOG.replace(',', ";").replace('.', ","),
        LOG.replace(',', "\t"),
        LOG.replace("-99.5", "\"-99,5\""),
        LOG.replace('\n', "\n\n,,,\n"),
        format!("Gateway log, 2024\n\n{}", LOG.to_uppercase()),
        lines.join("\n"),
        LOG.replacen('\n', "\n,(ms),(dBm),\n", 1),
        LOG.replace("\n11,", "\n1.1E+01,"),
    ];
    for form in forms {
        assert_eq!(
            read(&form, "column = 'a', sequence = 'seq'").unwrap(),
            "10011",
            "{form}"
        );
        assert_eq!(read(&form, "column = 'a'").unwrap(), "1011", "{form}");
        assert_eq!(read(&form, "column = 'b'").unwrap(), "0101", "{form}");
    }
    assert_eq!(read("5,1\n6,0\n8,1\n", "sequence = 1").unwrap(), "1001");
    assert_eq!(read("seq\n0\n3\n", "sequence = 'seq'").unwrap(), "1001");
    assert_eq!(read("ok\nTRUE\n\nFALSE\n", "").unwrap(), "10");
}

#[test]
fn an_ambiguous_table_is_not_guessed() {
    for (text, options, cause) in [
        (LOG, "", "which column"),
        (LOG, "column = 'tme'", "did you mean `time`"),
        ("seq,ok\n#REF!,1\n", "sequence = 'seq'", "`#REF!` is not"),
        (
            "seq,ok\n1.2E+07,1\n",
            "sequence = 'seq'",
            "is not plain digits",
        ),
        ("lost\n1\n0\n", "", "values = \"lost\""),
        ("rssi\n-90\n0\n", "", "zeros among"),
        ("rssi\n-90\n\n-91\n", "", "blank row"),
        ("rssi\n-90,5\n", "", "line 2 has 2 fields"),
        ("t,ok\n1,1\n\n2,maybe\n", "column = 'ok'", "line 4: `maybe`"),
        (
            "seq\n5000\n5001\n5002\n0\n1\n",
            "sequence = 'seq'",
            "falls from 5002 to 0",
        ),
    ] {
        let error = read(text, options).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    assert_eq!(read("lost\n1\n0\n0\n", "values = 'lost'").unwrap(), "011");
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn every_format_gives_back_what_was_written(inner in "[01]{0,60}", first in 65_500..65_536usize) {
        let bits = format!("1{inner}01");
        let arrivals = || bits.match_indices('1').map(|(position, _)| position);
        let ping: String = arrivals().map(|position| format!("64 bytes from h: icmp_seq={} ttl=9\n", (first + position) % 65536)).collect();
        let table: String = arrivals().rev().map(|position| format!("{};-80,5\n", first + position)).collect();
        let mahimahi: String = arrivals().map(|position| format!("{}\n", 10 * position + first % 10)).collect();
        prop_assert_eq!(&read(&ping, "").unwrap(), &bits);
        prop_assert_eq!(&read(&format!("n;rssi\n{table}"), "sequence = 'n'").unwrap(), &bits);
        prop_assert_eq!(&read(&mahimahi, "").unwrap(), &bits);
    }

    #[test]
    fn a_damaged_file_gives_a_trace_or_a_cause(
        text in prop::sample::select(vec![LINUX, MACOS, LOG, "0\n5\n70\n"]),
        options in prop::sample::select(vec!["", "column = 'a', sequence = 'seq'", "column = 2"]),
        edits in prop::collection::vec((any::<usize>(), "[0-9,;\"\n é#-]{0,3}"), 1..5),
    ) {
        let mut text = text.to_owned();
        for (place, insertion) in edits {
            text.insert_str(text.floor_char_boundary(place % text.len()), &insertion);
        }
        prop_assert!(read(&text, options).map_or_else(|cause| cause.len() > 15, |bits| bits.contains('1')));
    }
}
