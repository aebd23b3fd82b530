use super::super::names::LOCALES;
use super::key_writer;

/// Spark's keys, from `tools/icu/RecordKeys.java`, which describes the lines.
const RECORDED: &str = include_str!("keys.txt");

/// Whether case and accents are ignored, in the order of a line's keys.
const STRENGTHS: [(bool, bool); 4] = [(false, false), (true, false), (false, true), (true, true)];

fn key(locale: &str, (ignore_case, ignore_accents): (bool, bool), string: &str) -> Vec<u8> {
    let mut key = Vec::new();
    key_writer(locale, ignore_case, ignore_accents)(string, &mut key);
    key
}

#[test]
fn keys_are_those_of_spark() {
    for line in RECORDED.lines() {
        let fields: Vec<_> = line.split(' ').collect();
        let (locale, code_points, recorded) = (fields[0], fields[1], &fields[2..]);
        let parse = |hex| char::from_u32(u32::from_str_radix(hex, 16).unwrap()).unwrap();
        let string: String = code_points.split_terminator(',').map(parse).collect();
        let keys = STRENGTHS.map(|strength| hex::encode(key(locale, strength, &string)));
        assert_eq!(keys, recorded, "{locale} {code_points}");
    }
}

#[test]
fn every_locale_has_recorded_keys() {
    let mut recorded: Vec<_> = RECORDED.lines().filter_map(|line| line.split(' ').next()).collect();
    recorded.dedup();
    assert_eq!(recorded, LOCALES);
}

#[test]
fn a_key_is_appended_and_owes_nothing_to_the_one_before() {
    let strings = ["Ångström", "a\u{301}\u{323}", "", "ABC"];
    for strength in STRENGTHS {
        let (write, mut keys) = (key_writer("vi", strength.0, strength.1), Vec::new());
        strings.iter().for_each(|string| write(string, &mut keys));
        assert_eq!(keys, strings.map(|string| key("vi", strength, string)).concat());
    }
}

/// Each of the first marks makes a contraction with one of the last. Scanning for it would take
/// billions of steps.
#[test]
fn a_long_run_of_marks_is_matched_quickly() {
    const PAIRS: usize = 50_000;
    let apart = "\u{F71}".repeat(PAIRS) + &"\u{F72}".repeat(PAIRS);
    let together = "\u{F71}\u{F72}".repeat(PAIRS);
    for locale in ["UNICODE", "vi"] {
        assert!(key(locale, STRENGTHS[0], &apart) == key(locale, STRENGTHS[0], &together));
    }
}

/// ICU4J never finishes this one, so there is no key to match.
#[test]
fn a_stretch_slips_only_once() {
    let letters = |string| key("vi", STRENGTHS[3], string);
    assert_eq!(letters("a\u{1E135}\u{111C0}\u{344}"), letters("aa\u{111C0}"));
}
