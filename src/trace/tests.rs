use proptest::prelude::*;

use super::*;

fn trace(text: &str, options: &str) -> Result<Trace> {
    TraceSpec::from_options(options)?.read(text.into(), Some(Duration::from_millis(10)))
}

fn read(text: &str, options: &str) -> Result<String> {
    let digit = |&delivered: &bool| if delivered { '1' } else { '0' };
    Ok(trace(text, options)?.entries().iter().map(digit).collect())
}

/// Each case is a file with `;` for its line ends, its options, and its entries.
#[track_caller]
fn assert_read(cases: &[(&str, &str, &str)]) {
    for (text, options, entries) in cases {
        let found = read(&text.replace(';', "\n"), options);
        assert_eq!(found.as_deref(), Ok(*entries), "{text} with {options}");
    }
}

/// Each case ends with a part of the refusal.
#[track_caller]
fn assert_refused(cases: &[(&str, &str, &str)]) {
    for (text, options, cause) in cases {
        let found = read(&text.replace(';', "\n"), options);
        assert!(
            found.as_ref().is_err_and(|error| error.contains(cause)),
            "{text}: {found:?}"
        );
    }
}

fn warnings(text: &str, options: &str) -> String {
    trace(&text.replace(';', "\n"), options)
        .unwrap()
        .reading()
        .warnings
        .join("\n")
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
    assert_eq!(read("0\n9\n9\n31\n40\n", "").unwrap(), "1001");
    assert_eq!(read("0\n9\n9\n31\n40\n", "bin = '20ms'").unwrap(), "11");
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

#[test]
fn a_step_back_is_a_wrap_a_late_packet_or_a_question() {
    let list = "format = 'sequence'";
    assert_read(&[
        ("253;254;255;0;2", list, "111101"),
        ("4094;4095;1;2", list, "11011"),
        ("4294967294;4294967295;1;2", list, "11011"),
        ("253;254;0;255;1", list, "11111"),
        ("1;2;5;3;6", list, "111011"),
        ("1;2;3;2;5", list, "11101"),
        ("13;14;1;2", "counter_bits = 4", "110011"),
        ("40000;40002;0;1", "restarts = true", "10111"),
        ("0;1;4;5;0;2;3;5", "restarts = true", "110011101101"),
        ("0;1;4;5;0;2;3;5", "restarts = false", "111111"),
        ("7;1;5;2", "order = 'sequence'", "1100101"),
        ("1001;1002;1004;1005", "", "11011"),
    ]);
    assert_refused(&[
        (
            "0;1;4;5;0;2;3;5",
            list,
            "line 5: the sequence number falls from 5 to 0",
        ),
        ("100;101;102;0;1", list, "restarts = true"),
        ("228;229;230;0;1", list, "counter_bits = 8"),
        (
            "10;40;80;41;42",
            list,
            "line 3: this sequence number lies 38 away",
        ),
        ("1;2;300", "counter_bits = 8", "does not fit"),
        (
            "101;102;104;307",
            list,
            "line 4: this sequence number lies 203 away",
        ),
        (
            "1700000000;1700000020;1700000050",
            "",
            "format = \"sequence\"",
        ),
    ]);
    assert!(warnings("230;240;245;0;1", list).contains("counter_bits = 8 if it is one"));
    assert!(warnings("64998;64999;65000;9;10", list).contains("read as a wrap with 544 losses"));
}

#[test]
fn senders_are_kept_apart() {
    let log = "node,seq;a,1;b,1;b,2;a,3;b,4;a,4";
    assert_read(&[
        (log, "sequence = 'seq', sender = 'a'", "1011"),
        (log, "sequence = 2, sender_column = 1, sender = 'b'", "1101"),
        (
            log,
            "sequence = 'seq', column = 'seq', sender_column = false",
            "1111",
        ),
        (
            "seq,node1,node2;1,-70,;2,,-60",
            "sequence = 'seq', column = 'node2'",
            "01",
        ),
        (
            "a : [0], 64 bytes;b : [0], timed out;b : [1], 64 bytes",
            "sender = 'b'",
            "01",
        ),
    ]);
    assert_refused(&[
        (log, "sequence = 'seq'", "several senders (a, b)"),
        (log, "sequence = 'seq', sender = 'c'", "has a, b"),
        ("devEUI,ok;a,1;b,0", "column = 'ok'", "several senders"),
        ("a : [0], 64 bytes;b : [0], timed out", "", "`sender`"),
    ]);
    let unnamed = log.replace("node", "who");
    assert!(warnings(&unnamed, "sequence = 'seq', column = 'seq'").contains("several senders"));
    let two = "PING ::1 (::1) 56 data bytes;PING ::2 (::2) 56 data bytes;\
        64 bytes from ::1: icmp_seq=1 ttl=9;64 bytes from ::2: icmp_seq=2 ttl=9;\
        --- ::1 ping statistics ---;2 packets transmitted, 1 received, 50% packet loss;\
        --- ::2 ping statistics ---;3 packets transmitted, 1 received, 67% packet loss";
    assert_read(&[
        (two, "sender = '::1'", "10"),
        (two, "sender = '::2'", "010"),
    ]);
    assert_refused(&[(two, "", "several hosts")]);
}

#[test]
fn a_column_means_one_thing_or_is_asked_about() {
    assert_refused(&[
        ("crc_error;0;1;1", "", "seems to mark losses"),
        ("notReceived;0;1;1", "", "seems to mark losses"),
        ("unreachable;0;1;1", "", "seems to mark losses"),
        ("lost;(flag);0;1;1", "", "seems to mark losses"),
        ("kaputt;0;0;1;0", "", "mostly 0"),
        ("rtt;20;9999;21", "", "loss_value = 9999"),
        ("rssi;-70;-128;-72", "", "loss_value = -128"),
        ("rssi;-70;-1;-72", "", "loss_value = -1"),
        ("rtt;20;3000;21;3000", "", "loss_value = 3000"),
        ("pdr;90;20;50", "", "shares"),
        ("rtt;huh;20;21", "", "line 2: `huh`"),
        ("time,rtt;10:00,huh;10:01,21", "column = 2", "line 2: `huh`"),
        ("at,rtt;mast,huh;mast,21", "column = 'rtt'", "line 2: `huh`"),
        ("at,ok;a,1;b,0;Mean,0.5", "column = 'ok'", "line 4: `Mean`"),
        ("seq;1;2;4", "", "sequence = \"seq\""),
        ("1 -70 3;2 4;3 -71 5", "column = 2", "write NA"),
    ]);
    assert_read(&[
        ("rtt;20;-1.0;21", "loss_value = -1", "101"),
        ("rtt;perdu;20;0;21", "loss_value = ['perdu', 0]", "0101"),
        ("rtt;timeout;timeout;20", "", "001"),
        ("NA;timeout;20", "", "001"),
        ("status;lost;ok;lost", "", "010"),
        ("ok;lost;ok", "", "101"),
        ("rtt_s;0.02;0.03", "", "11"),
        ("snr;5;-1;7;NA", "", "1110"),
        ("a,b;-,-;-70,-71", "column = 'a'", "01"),
        ("Link test;rssi;NA;-70", "", "01"),
        (
            "seq,rssi;1,-70;3,-71",
            "column = 'rssi', sequence = false",
            "11",
        ),
        (
            "# seq  rtt;  1   2,5;  3   2,5",
            "column = 'rtt', sequence = 'seq'",
            "101",
        ),
        (
            "t,ok;2024-01-01 10:00,1;2024-01-01 10:01,0",
            "column = 2",
            "10",
        ),
        ("1101 1;01", "format = 'bits'", "1101101"),
    ]);
    assert!(warnings("gw;1;0;1", "").contains("1 is read as a delivery"));
    assert_eq!(warnings("gw;1;0;1", "values = 'received'"), "");
}

#[test]
fn only_a_clock_or_a_count_turns_the_rows_round() {
    let ok = "column = 'ok'";
    assert_read(&[
        ("n,time_ms,ok;1,30,0;2,25,1;3,21,1", ok, "011"),
        ("rtt,ok;30,0;25,1;21,1", ok, "011"),
        ("time_ms,ok;30,0;25,1;28,1;21,1", ok, "0111"),
        ("n,time,ok;1,10:02,0;2,10:01,1;3,10:00,1", ok, "110"),
        ("date,ok;01/02/2024,0;31/01/2024,1;30/01/2024,1", ok, "110"),
        (
            "time_ms,ok;30,0;25,1;21,1",
            "column = 'ok', order = 'newest-first'",
            "110",
        ),
        (
            "seq,ok;3,0;2,1;1,1",
            "column = 'ok', order = 'oldest-first'",
            "011",
        ),
    ]);
    assert_refused(&[("time_ms,ok;30,0;25,1;21,1", ok, "order = ")]);
}

#[test]
fn a_mahimahi_trace_loops_at_its_last_time() {
    assert_read(&[
        ("2;4", "bin = '1ms'", "1010"),
        ("0;2;4", "bin = '1ms'", "1010"),
        ("10;30;40", "", "1101"),
        ("5;10;15;20", "", "11"),
        ("1;1;2", "bin = '250us'", "10001010"),
        ("1;2;7;13;14;20", "bin = '4ms', period = '20ms'", "11010"),
        ("1;2;7;13;14;20", "bin = '4ms'", "110101"),
    ]);
    assert!(warnings("1;2;7;13;14;20", "bin = '4ms'").contains("period = \"20ms\""));
    assert!(warnings("1;1;2", "bin = '250us'").contains("under the format's 1 ms"));
    assert!(warnings("1;2;4;5", "").contains("as sequence numbers it would lose 0.200"));
}

#[test]
fn ping_is_read_in_any_language_and_from_any_system() {
    // Of four probes, only the second is answered.
    for text in [
        "ПІНГ h (::1) 56 байтів даних;64 байтів з ::1: icmp_seq=2 ttl=9 час=1 мс;\
         Надіслано 4 пакетів, отримано 1, втрачено 75% пакетів",
        "PING h (192.0.2.1) 56(84) 字节的数据。;64 字节，来自 192.0.2.1: icmp_seq=2 ttl=9;\
         已发送 4 个包， 已接收 1 个包, 75% 包丢失, 耗时 3004 毫秒",
        "PING h (::1) 56;64 ::1: icmp_seq =2 ttl =9;გადაცემულია 4 პაკეტი, მიღებულია 1, 75% x",
        "PING h (::1) 56 Datenbytes;64 Bytes von ::1: icmp_seq=2 ttl=9;\
         64 Bytes von ::1: icmp_seq=3 ttl=9 (FALSCHE PRÜFSUMME!);\
         4 Pakete übertragen, 1 empfangen, +1 beschädigt, 75% Paketverlust, Zeit 3ms",
        "PING h (192.0.2.1) from 192.0.2.2: 56 data bytes;64 bytes from 192.0.2.1: seq=1 ttl=9;\
         4 packets transmitted, 1 packets received, 2 duplicates, 75% packet loss",
        "PING h (::1) from ::2 : 56 data bytes;64 bytes from ::1: icmp_seq=2 ttl=9;\
         4 packets transmitted, 1 received, 75% packet loss, time 3ms",
        "Mon, 1 Jan 10:00:00 PING h (::1): 56 data bytes;Mon, 1 Jan 10:00:01 icmp_seq=1 hlim=9;\
         Mon, 1 Jan 10:00:04 4 packets transmitted, 1 packets received, 75.0% packet loss",
        "C:\\>ping h;Pinging h [::1] with 32 bytes of data:;Request timed out.;\
         Reply from ::1: time<1ms;Reply from ::2: Destination host unreachable.;General failure.;\
         Ping statistics for ::1:;Packets: Sent = 4, Received = 2, Lost = 2 (50% loss),;\
         Approximate round trip times in milli-seconds:;\
         Minimum = 0ms, Maximum = 0ms, Average = 0ms;Control-C;^C",
        "[17.5] h : [1], 64 bytes, 1.0 ms (1.0 avg, 50% loss);h : xmt/rcv/%loss = 4/1/75%",
        "h : - 1.20 - -",
        "\x1b[32mh\x1b[0m : - 1.20 - -",
    ] {
        assert_read(&[(text, "", "0100")]);
        assert_eq!(warnings(text, ""), "", "{text}");
        let twice = format!("{text};{text}");
        assert_read(&[(&twice, "restarts = true", "01000100")]);
        assert_refused(&[(&twice, "", "a second ping starts here")]);
    }
    let code_page = b"R\x82ponse de 192.0.2.7\xff: octets=32 temps=6 ms TTL=58\r\nD\x82lai.\r\n";
    let trace = TraceSpec::default().read(code_page.into(), None).unwrap();
    assert_eq!(trace.entries(), [true, false]);
}

#[test]
fn windows_ping_is_read_in_any_code_page() {
    use encoding_rs::*;
    // A heading, a reply over IPv6, a time-out and a router's error.
    for (encodings, [heading, reply, timeout, error]) in [
        (
            &[SHIFT_JIS][..],
            [
                "::1 に ping を送信しています 32 バイトのデータ:",
                "::1 からの応答: 時間 <1ms",
                "要求がタイムアウトしました。",
                "fe80::9%4 からの応答: 宛先ホストに到達できません。",
            ],
        ),
        (
            &[GBK],
            [
                "正在 Ping ::1 具有 32 字节的数据:",
                "来自 ::1 的回复: 时间<1ms",
                "请求超时。",
                "一般故障。",
            ],
        ),
        (
            &[BIG5],
            [
                "Ping ::1 (使用 32 位元組的資料):",
                "回覆自 ::1: 時間<1ms",
                "要求等候逾時。",
                "一般失敗。",
            ],
        ),
        (
            &[EUC_KR],
            [
                "Ping ::1 32바이트 데이터 사용:",
                "::1의 응답: 시간<1ms",
                "요청 시간이 만료되었습니다.",
                "일반 오류입니다.",
            ],
        ),
        (
            &[IBM866, WINDOWS_1251],
            [
                "Обмен пакетами с ::1 по с 32 байтами данных:",
                "Ответ от ::1: время<1мс",
                "Превышен интервал ожидания для запроса.",
                "Общий сбой.",
            ],
        ),
        (
            &[WINDOWS_1250],
            [
                "Příkaz PING na ::1 - 32 bajtů dat:",
                "Odpověď od ::1: čas < 1ms",
                "Vypršel časový limit žádosti.",
                "Obecná chyba.",
            ],
        ),
        (
            &[WINDOWS_1254],
            [
                "::1 yoklanıyor 32 bayt veri ile:",
                "::1 cevabı: süre<1ms",
                "İstek zaman aşımına uğradı.",
                "Genel hata.",
            ],
        ),
    ] {
        for encoding in encodings.iter().chain([&UTF_8]) {
            for text in [
                format!("{heading}\r\n{timeout}\r\n{reply} \r\n{error}\r\n"),
                format!("10:00 {timeout}\r\n10:01 {reply}\r\n2025. 01. 02.\r\n10:02 {error}\r\n"),
            ] {
                let found = TraceSpec::default().read(encoding.encode(&text).0.into(), None);
                let found = found.unwrap_or_else(|cause| panic!("{text}: {cause}"));
                assert_eq!(found.entries(), [false, true, false], "{text}");
            }
        }
    }
}

#[test]
fn a_code_page_does_not_keep_a_table_from_being_read() {
    let table = b"Ort,St\xe4rke\nK\xfcche,-70\nB\xfcro,\nK\xfcche,-71\n";
    for options in ["column = 2", "column = 'Stärke'"] {
        let found = TraceSpec::from_options(options)
            .unwrap()
            .read(table.into(), None);
        assert_eq!(found.unwrap().entries(), [true, false, true]);
    }
}

const ANSWERED: &str = "PING h (::1) 56 data bytes;64 bytes from ::1: icmp_seq=1 ttl=9;\
    --- h ping statistics ---;1 packets transmitted, 1 received, 0% packet loss;\
    rtt min/avg/max/mdev = 1/1/1/0 ms";
const WINDOWS: &str = "Pinging ::1 with 32 bytes of data:;Reply from ::1: time<1ms;\
    Ping statistics for ::1:;Packets: Sent = 1, Received = 1, Lost = 0 (0% loss),";
const FPING: &str = "h : [0], 64 bytes, 1 ms (1 avg, 0% loss);h : xmt/rcv/%loss = 1/1/0%";

#[test]
fn a_probe_that_could_not_be_sent_is_a_loss() {
    for (answered, failed) in [
        (ANSWERED, "ping: connect: Network is unreachable"),
        (ANSWERED, "connect: Das Netzwerk ist nicht erreichbar"),
        (ANSWERED, "ping: h: Temporary failure in name resolution"),
        (ANSWERED, "ping: SO_BINDTODEVICE wlan0: No such device"),
        (
            ANSWERED,
            "ping: sendmsg: No route;PING h (::1) 56;1 packets transmitted, 0 received",
        ),
        (ANSWERED, "ping: cannot resolve h: Unknown host"),
        (
            ANSWERED,
            "PING h (::1): 56 data bytes;ping: sendto: Network unreachable",
        ),
        (
            ANSWERED,
            "1 packets transmitted, 0 received, 100% packet loss",
        ),
        (
            WINDOWS,
            "Ping request could not find host h. Please check the name and try again.",
        ),
        (FPING, "h : xmt/rcv/%loss = 1/0/100%"),
    ] {
        let text = [
            failed,
            answered,
            "Thu Jan  2 10:00:00 UTC 2025",
            failed,
            failed,
            answered,
            failed,
        ]
        .join(";");
        assert_read(&[(&text, "restarts = true", "010010")]);
        assert_eq!(warnings(&text, "restarts = true"), "", "{text}");
    }
    let of_two = ANSWERED.replace("1 packets", "2 packets");
    let text = format!("{of_two};ping: connect: Network is unreachable;{of_two}");
    assert_read(&[(&text, "restarts = true", "100010")]);
    assert!(warnings(&text, "restarts = true").contains("counts as 2 lost probes"));
}

#[test]
fn a_line_that_may_be_a_probe_is_not_skipped_in_silence() {
    for answered in [ANSWERED, WINDOWS, FPING] {
        for stray in ["no luck", "sendto: no route", "10:00:00 lost", "It broke."] {
            let text = format!("{answered};{stray};{answered};");
            assert_read(&[(&text, "restarts = true", "11")]);
            assert!(warnings(&text, "restarts = true").contains(stray), "{text}");
        }
        for aside in [
            "me@box:~$ ping h",
            "C:\\>ping h",
            "-----",
            "The current time is: 10:00:00.10",
            "2 января 2025 г. 10:00:00",
        ] {
            let text = format!("{answered};{aside};{answered};");
            let found = trace(&text.replace(';', "\n"), "restarts = true").unwrap();
            assert_eq!(found.reading().skipped[0].first, aside);
            assert!(
                !warnings(&text, "restarts = true").contains(aside),
                "{text}"
            );
        }
    }
}

#[test]
fn a_request_is_no_delivery() {
    for (request, reply) in [
        (
            "1 0.1 ::1 → ::2 ICMPv6 118 Echo (ping) request id=0x0a, seq=N, hop limit=64",
            "2 0.2 ::2 → ::1 ICMPv6 118 Echo (ping) reply id=0x0a, seq=N, hop limit=64",
        ),
        (
            "10:00:00.1 IP a > b: ICMP echo request, id 7, seq N, length 64",
            "10:00:00.2 IP b > a: ICMP echo reply, id 7, seq N, length 64",
        ),
        (
            "SENT (0.1s) ICMP [::1 > ::2 Echo request (type=8/code=0) id=7 seq=N] IP [ttl=64 id=1]",
            "RCVD (0.2s) ICMP [::2 > ::1 Echo reply (type=0/code=0) id=7 seq=N] IP [ttl=64 id=2]",
        ),
        (
            "Echo (ping) request id=0x1, seq=N/256, ttl=64",
            "Echo (ping) request id=0x1, seq=N/256, ttl=64 (reply in 9)",
        ),
        ("[TX] seq=N time=10", "[RX] seq=N time=12"),
    ] {
        let lines = [
            (request, "1"),
            (request, "2"),
            (request, "3"),
            (reply, "2"),
            (request, "4"),
        ];
        let text = lines
            .map(|(line, number)| {
                line.replace("=N", &format!("={number}"))
                    .replace(" N,", &format!(" {number},"))
            })
            .join(";");
        assert_read(&[(&text, "", "0100")]);
        assert_eq!(warnings(&text, ""), "", "{text}");
    }
    let firewall = "Jan 2 gw kernel: IN=eth0 SRC=::1 DST=::2 LEN=84 TTL=64 ID=1 SEQ=1;";
    assert!(read(&firewall.repeat(3).replace(';', "\n"), "").is_err());
}

#[test]
fn a_routers_error_may_have_only_the_low_byte_of_its_number() {
    for (probes, outage) in [
        (1..2000, 700..720),
        (1..2000, 250..1500),
        (1..1000, 1..600),
        (1..1000, 400..1000),
        (4000..5000, 4000..4300),
        (65_000..66_000, 65_500..65_900),
    ] {
        for modulus in [256, 65536] {
            let line = |number: u32| match outage.contains(&number) {
                true => format!(
                    "From ::9 icmp_seq={} Address unreachable;",
                    number % modulus
                ),
                false => format!("64 bytes from ::1: icmp_seq={} ttl=9;", number % 65536),
            };
            let fate = |number| if outage.contains(&number) { '0' } else { '1' };
            let text: String = probes.clone().map(line).collect();
            let sent: String = probes.clone().map(fate).collect();
            assert_read(&[(&text, "", &sent), (&text, "restarts = true", &sent)]);
        }
    }
}

#[test]
fn ordinary_files_are_read() {
    let by_seq = "column = 'seq', sequence = 'seq'";
    assert_read(&[
        (
            "me$ fping -C3 -qs h;h : 1.0 - 2.0;;1 targets;1 alive;0 unreachable;0 unknown addresses;\
          1 timeouts (waiting for response);3 ICMP Echos sent;1.0 ms (min round trip time)",
            "",
            "101",
        ),
        ("seq;0x00fe;0x00FF;0x0101", by_seq, "1101"),
        (
            "seq,rssi;1dfe,-70;1dff,-70;1e01,-71",
            "sequence = 'seq'",
            "1101",
        ),
        ("0xfe;0xff;0x01", "", "1101"),
        ("t,seq;1,;2,7;3,;4,9", by_seq, "101"),
        ("seq;17;19;2\0\0\0", by_seq, "101"),
        ("\0\0\0\0\0\0\0\0seq;17;19;\x1a", by_seq, "101"),
        ("code;200;504;200", "delivery_value = 200", "101"),
        ("rtt;20;<1;timeout", "delivery_value = '<1'", "110"),
        (
            "Reply from ::1: time<1ms;Request timed out.;Reply fr",
            "",
            "10",
        ),
        (
            &format!("{WINDOWS};Press any key to continue . . ."),
            "",
            "1",
        ),
        (
            &format!("{WINDOWS};Control-Break;Request timed out.;Reply from ::1: time<1ms"),
            "",
            "101",
        ),
    ]);
    assert_refused(&[
        (
            "seq;10;11;1b;13",
            by_seq,
            "line 4: the sequence number `1b`",
        ),
        ("ab\0cd", "", "not a text file"),
    ]);
    assert!(warnings("seq;1;2;\0\0\0\0\0\0\0\09;10", by_seq).contains("line 4 has zero bytes"));
    assert!(warnings("seq,rssi;1,-70;,-71;3,-70", "sequence = 'seq'").contains("line 3"));
    assert!(
        warnings("s;Ja;Nein;Na;Jo", "column = 's', delivery_value = 'Ja'").contains("Nein or Jo")
    );
}

/// Each case has a file, its options, the options that its message proposes, and the entries then.
#[test]
fn advice_can_be_followed() {
    let words = "t,s;1,Gut;2,Weg;3,Gut";
    let capture = "::1 > ::2: echo reply, id 1, seq 1;::3 > ::2: echo reply, id 2, seq 1;\
        ::2 > ::3: echo request, id 2, seq 2";
    let fall = "h : [228], 64 bytes;h : [230], 64 bytes;h : [0], 64 bytes;h : [0], 64 bytes";
    for (text, options, advice, entries) in [
        (words, "column = 's',", "delivery_value = \"Gut\"", "101"),
        (
            words,
            "column = 's', loss_value = 'Weg',",
            "delivery_value = \"Gut\"",
            "101",
        ),
        ("rtt;5;weg;5", "", "loss_value = \"weg\"", "101"),
        ("rtt;20;9999;21", "", "loss_value = 9999", "101"),
        ("lost;0;1;0", "", "values = \"lost\"", "101"),
        ("gw;1;0;1", "", "values = \"lost\"", "010"),
        ("seq;1;2;4", "", "sequence = \"seq\"", "1101"),
        (
            "t_ms,time_ms,ok;1,30,0;1,25,1;1,21,1",
            "column = 'ok',",
            "order = \"newest-first\"",
            "110",
        ),
        (
            "node,ok;a,1;b,0",
            "column = 'ok',",
            "sender_column = false",
            "10",
        ),
        (
            "1;2;1;2;4;4;5",
            "format = 'sequence',",
            "restarts = false",
            "11011",
        ),
        ("1;2;4;5", "", "format = \"mahimahi\"", "1"),
        ("1101", "", "format = \"bits\"", "1101"),
        (
            fall,
            "",
            "counter_bits = 8",
            &format!("101{}1", "0".repeat(25)),
        ),
        (fall, "", "restarts = true", "1011"),
        (
            &format!("{ANSWERED};{ANSWERED}"),
            "",
            "restarts = true",
            "11",
        ),
    ] {
        let said = |options: &str| match trace(&text.replace(';', "\n"), options) {
            Ok(trace) => trace.reading().warnings.join("\n"),
            Err(cause) => cause,
        };
        let followed = format!("{options} {advice}");
        assert!(said(options).contains(advice), "{text}: {}", said(options));
        assert!(!said(&followed).contains(advice), "{text}");
        assert_read(&[(text, &followed, entries)]);
    }
    let row_names = "rtt snr;1 20 5;2 NA 5;3 21 5";
    let split_date = "time n rtt;2025-01-02 10:00 1 20;2025-01-02 10:01 2 NA";
    assert_refused(&[
        (row_names, "column = 'rtt'", "by position"),
        (split_date, "column = 'rtt'", "by position"),
        (capture, "", "pick one with `sender`"),
    ]);
    assert_read(&[
        (row_names, "column = 2", "101"),
        (split_date, "column = 4", "10"),
        (capture, "sender = '::3'", "10"),
    ]);
    assert_eq!(warnings(row_names, "column = 2"), "");
}

#[test]
fn irtt_counts_a_loss_in_either_direction() {
    let trips = ["false", "true_up", "true_down", "true", "false"]
        .iter()
        .zip(0..)
        .map(|(lost, seqno)| serde_json::json!({ "seqno": seqno, "lost": lost }));
    let text = serde_json::json!({
        "stats": { "packets_sent": 5, "packets_received": 3, "duplicates": 1 },
        "round_trips": trips.collect::<Vec<_>>(),
    })
    .to_string();
    assert_read(&[(&text, "", "10001")]);
    assert_eq!(warnings(&text, ""), "");
    assert!(warnings(&text.replace("sent\":5", "sent\":6"), "").contains("2 of 6"));
    assert_refused(&[(&text[..text.len() - 9], "", "irtt's JSON cannot be read")]);
}

#[test]
fn other_formats_are_named() {
    assert_refused(&[
        ("PK\x03\x04", "", "a zip archive"),
        (
            "traceroute to h (::1), 30 hops max; 1  a  1.0 ms; 2  * * *",
            "",
            "traceroute",
        ),
        (
            "[ ID] Interval  Transfer;[  5] 0.00-1.00 sec 1 MBytes",
            "",
            "iperf's output",
        ),
        (
            "{\"seq\": 1};{\"seq\": 2}",
            "column = 'seq'",
            "JSON other than irtt's",
        ),
        (
            "Dear reader,;here is no trace",
            "",
            "the formats that are read",
        ),
        ("1;0", "sender = 'a'", "`sender` is for csv, ping, fping"),
    ]);
}

#[test]
fn a_suspicious_trace_warns() {
    assert!(warnings("1;1", "").contains("no loss at all"));
    let with_gap = |gap: usize| format!("{}{}1", "1;1;1;0;".repeat(10), "0;".repeat(gap));
    assert!(warnings(&with_gap(30), "").contains("one gap makes 31 of its 40 losses"));
    assert_eq!(warnings(&with_gap(9), ""), "");
    let repeating = format!("PING h (::1) 56;{}", "icmp_seq=1 ttl=9;".repeat(3)).repeat(100);
    assert!(warnings(&repeating, "restarts = true").lines().count() < 15);
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn every_format_gives_back_what_was_written(
        inner in "[01]{0,60}",
        first in 65_500..65_536usize,
    ) {
        let bits = format!("1{inner}01");
        let arrivals = || bits.match_indices('1').map(|(position, _)| position);
        let ping: String = arrivals()
            .map(|at| format!("64 bytes from h: icmp_seq={} ttl=9\n", (first + at) % 65536))
            .collect();
        let table: String = arrivals().rev()
            .map(|position| format!("{};-80,5\n", first + position))
            .collect();
        let mahimahi: String = arrivals()
            .map(|position| format!("{}\n", 10 * position + 1 + first % 9))
            .collect();
        prop_assert_eq!(&read(&ping, "").unwrap(), &bits);
        prop_assert_eq!(&read(&format!("n;rssi\n{table}"), "sequence = 'n'").unwrap(), &bits);
        prop_assert_eq!(&read(&mahimahi, "format = 'mahimahi'").unwrap(), &bits);
    }

    /// Damage to one line may lose that packet, and never changes the fate of another.
    #[test]
    fn a_damaged_line_is_refused_or_leaves_the_others_alone(
        inner in "[01]{20,40}",
        kind in 0..3usize,
        victim in any::<usize>(),
        place in any::<usize>(),
        damage in "[,\n é#x-]{1,3}",
    ) {
        let bits = format!("111{inner}111");
        let arrivals: Vec<usize> = bits.match_indices('1').map(|(at, _)| at + 1001).collect();
        let header = ["seq,ok\n", "", ""][kind];
        let options = ["sequence = 'seq'", "format = 'ping'", "format = 'fping'"][kind];
        let mut lines: Vec<String> = arrivals.iter().map(|number| match kind {
            0 => format!("{number},true\n"),
            1 => format!("64 bytes from h: icmp_seq={number} ttl=9\n"),
            _ => format!("h : [{number}], 64 bytes, 1.0 ms\n"),
        }).collect();
        let victim = 1 + victim % (lines.len() - 2);
        let place = place % lines[victim].len();
        lines[victim].insert_str(place, &damage);
        match read(&format!("{header}{}", lines.concat()), options) {
            Ok(found) => {
                prop_assert_eq!(found.len(), bits.len());
                let pairs = (1001..).zip(found.chars().zip(bits.chars()));
                for (at, (found, written)) in pairs {
                    prop_assert!(found == written || at == arrivals[victim]);
                }
            }
            Err(cause) => {
                let line = header.lines().count() + victim + 1;
                let names = |line| cause.starts_with(&format!("line {line}"));
                let named = (line..line + 4).any(names);
                prop_assert!(named || cause.contains("several hosts"), "{}", cause);
            }
        }
    }

    #[test]
    fn a_counter_of_any_width_gives_back_what_was_sent(
        inner in "(1{1,3}0{0,3}){100,200}",
        bits in 4..17u32,
        first in any::<u16>(),
    ) {
        let sent = format!("{inner}1");
        let number = |(at, _)| format!("{}\n", (usize::from(first) + at) % (1 << bits));
        let log: String = sent.match_indices('1').map(number).collect();
        prop_assert_eq!(&read(&log, &format!("counter_bits = {bits}")).unwrap(), &sent);
        // Without the width it may ask, but it must not misread.
        if let Ok(found) = read(&log, "format = 'sequence'") {
            prop_assert_eq!(found, sent);
        }
    }

    #[test]
    fn a_restart_is_joined_or_refused(one in "(11?0?){8,40}", other in "(11?0?){8,40}") {
        let runs = [format!("{one}1"), format!("{other}1")];
        let numbers = runs.iter().flat_map(|run| run.match_indices('1'));
        let log: String = numbers.map(|(at, _)| format!("{at}\n")).collect();
        prop_assert_eq!(read(&log, "restarts = true").unwrap(), runs.concat());
        prop_assert!(read(&log, "format = 'sequence'").unwrap_err().contains("restarts = true"));
    }
}
