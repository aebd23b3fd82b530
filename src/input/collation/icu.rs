//! Keys for `UNICODE` and the locales, from ICU4X.
//!
//! Stored sketches depend on these bytes, and ICU does not promise to keep them. The frozen
//! sketches under `sql/tests` fail if an update changes them.

use icu_collator::Collator;
use icu_collator::options::{CaseLevel, CollatorOptions, Strength};
use icu_locale_core::Locale;

use super::KeyWriter;

/// Spark writes a country with three letters, and BCP 47 with two.
#[rustfmt::skip]
const COUNTRIES: [(&str, &str); 17] = [
    ("AFG", "AF"), ("AUT", "AT"), ("BIH", "BA"), ("CAN", "CA"), ("CHN", "CN"), ("HKG", "HK"),
    ("IDN", "ID"), ("IND", "IN"), ("ISR", "IL"), ("MAC", "MO"), ("MNE", "ME"), ("NOR", "NO"),
    ("SAU", "SA"), ("SGP", "SG"), ("SRB", "RS"), ("TWN", "TW"), ("USA", "US"),
];

/// ICU4X has no rules for these, and would group their strings as `UNICODE` does.
const UNSUPPORTED: [&str; 8] = ["bo", "haw", "kl", "lkt", "ln", "se", "smn", "yi"];

pub(super) fn key_writer(
    locale: &str,
    ignore_case: bool,
    ignore_accents: bool,
) -> Result<KeyWriter, String> {
    if UNSUPPORTED.contains(&locale) {
        return Err(format!(
            "ICU4X has no rules for the locale {locale}. Use UNICODE if its rules will do."
        ));
    }
    let mut options = CollatorOptions::default();
    options.strength = Some(match (ignore_accents, ignore_case) {
        (true, _) => Strength::Primary,
        (false, true) => Strength::Secondary,
        (false, false) => Strength::Tertiary,
    });
    if ignore_accents && !ignore_case {
        options.case_level = Some(CaseLevel::On);
    }
    let unknown = |error: &dyn std::fmt::Display| format!("ICU cannot load {locale}: {error}");
    let tag = Locale::try_from_str(&language_tag(locale)).map_err(|error| unknown(&error))?;
    let collator = Collator::try_new(tag.into(), options).map_err(|error| unknown(&error))?;
    Ok(Box::new(move |string, key| {
        let Ok(()) = collator.write_sort_key_to(string, key);
        // With this terminator, the keys of most text are those of Spark's ICU4J.
        key.push(0);
    }))
}

fn language_tag(locale: &str) -> String {
    let subtag = |part| match COUNTRIES.iter().find(|(long, _)| *long == part) {
        Some((_, short)) => short,
        None if part == "UNICODE" => "und",
        None => part,
    };
    locale.split('_').map(subtag).collect::<Vec<_>>().join("-")
}

#[cfg(test)]
mod tests {
    use super::super::names::LOCALES;

    #[test]
    fn every_locale_loads_unless_it_is_known_to_be_missing() {
        for locale in LOCALES {
            assert_eq!(
                super::key_writer(locale, true, true).is_err(),
                super::UNSUPPORTED.contains(locale),
                "{locale}"
            );
        }
    }
}
