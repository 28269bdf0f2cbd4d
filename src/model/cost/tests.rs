use super::*;

fn parse(text: &str) -> Result<Cost, String> {
    Cost::parse(text, Duration::from_micros(2500))
}

#[test]
fn an_expression_reads_as_in_mathematics() {
    let at_four = [
        ("age^2", 16.0),
        ("AGE ** 3", 64.0),
        ("ms", 10.0),
        ("1e3 * seconds", 10.0),
        ("1 + 2 * age - 3 - 1", 5.0),
        ("age / 2 / 2", 1.0),
        ("age + -2^2", 0.0),
        ("age * 2^3^2", 2048.0),
        ("-age^-1", -0.25),
        ("age > 4", 0.0),
        ("age >= 2 + 2", 1.0),
        ("(3 < age) + 5 * (10 <= ms)", 6.0),
        ("min(age, 3) + max(0, age - 1.5)", 5.5),
        ("sqrt(age) + log2(age) + log10(ms) + pow(age, .5)", 7.0),
        ("floor(age / 3) + ceil(age / 3) + abs(age)", 7.0),
        ("1 - exp(-age^2 / 16)", 0.632_120_558_828_557_7),
        ("ln(age) + log(e)", 2.386_294_361_119_891),
        ("tanh(age / 4)", 0.761_594_155_955_764_9),
    ];
    for (text, expected) in at_four {
        let found = parse(text).unwrap().at(4.0);
        assert!((found - expected).abs() < 1e-14, "{text}: {found}");
    }
}

#[test]
fn a_fault_is_named_with_its_place_or_its_age() {
    let (long, deep) = ("age+".repeat(100) + "1", "(".repeat(40) + "age");
    let faults = [
        ("", "expected a number, a name or `(` at the end"),
        ("age +* 2", "at `* 2`"),
        ("(age", "expected `)`"),
        ("age)", "expected an operator at `)`"),
        ("min(age)", "expected `,`"),
        ("h^2", "unknown name `h`; use one of age, ms, seconds"),
        ("sqr(age)", "did you mean `sqrt`"),
        ("ln age", "needs brackets"),
        ("age > 200ms", "\"ms > 200\""),
        ("1 < age < 5", "each comparison in brackets"),
        ("5", "must depend on `age`"),
        (&long, "300 bytes"),
        (&deep, "32 deep"),
        ("1 / age", "falls at age 2, from 1 to 0.5"),
        ("age * (200 - age)", "falls at age 101"),
        ("age < 123456", "falls at age 123456"),
        ("(ms > 1e6) * (ms < 1000010)", "falls at age 400004"),
        ("ln(age - 1)", "not finite at age 1"),
        ("1 / (age < 10)", "not finite at age 10"),
        ("-sqrt(1e7 - age)", "not finite at age 10000001"),
        ("max(sqrt(age - 5), 0) > 1", "not finite at age 1"),
        ("exp(exp(age))", "beyond the limit of 1e100 at age 6"),
    ];
    for (text, expected) in faults {
        let error = parse(text).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn an_exponential_is_sound_until_it_outgrows_the_ceiling() {
    // 200 ln(1e100) ms is 18,420.7 slots.
    let cost = parse("exp(ms / 200)").unwrap();
    assert_eq!(cost.overflows_at(), 18_421);
    assert_eq!(cost.at(1e9), Cost::CEILING);
    assert_eq!(parse("age^2").unwrap().overflows_at(), u64::MAX);
}

#[test]
fn sums_match_the_closed_form_on_both_sides_of_the_table() {
    let cost = parse("age^2").unwrap();
    for n in [0, 1, Cost::TABLE, Cost::TABLE + 1, 10_000] {
        assert_eq!(cost.sum_to(n), (n * (n + 1) * (2 * n + 1) / 6) as f64);
    }
}

#[test]
fn a_tooth_costs_its_closed_form_however_far_apart_the_totals_are() {
    let to = |n: u64| n * (n + 1) * (2 * n + 1) / 6;
    for costs in [1, 1000] {
        let mut sums = sums::CostSums::new(parse("age^2").unwrap(), costs);
        for (low, high) in [
            (70_001, 140_003),
            (1, 1),
            (2, 2047),
            (2047, 2049),
            (65_535, 65_537),
            (131_071, 131_073),
            (3, 200_000),
        ] {
            assert_eq!(sums.over(low..=high), (to(high) - to(low - 1)) as f64);
        }
    }
}

#[test]
fn a_tooth_that_reaches_an_overflow_has_no_cost() {
    let mut sums = sums::CostSums::new(parse("exp(age)").unwrap(), 1);
    assert!(sums.over(2..=231).is_nan());
    assert!(sums.over(2..=230).is_finite());
}

/// Each constant is the double nearest to the true value. `libm`'s power is one step under it, so a
/// platform's own function would show.
#[test]
fn the_bits_are_the_same_on_every_processor() {
    for (text, bits) in [
        ("exp(age / 8)", 0x4003_30e5_87b6_2b28),
        ("ln(age)", 0x3fff_2272_ae32_5a57),
        ("age^1.5", 0x4032_852f_b498_99cd - 1),
    ] {
        assert_eq!(parse(text).unwrap().at(7.0).to_bits(), bits, "{text}");
    }
}
