//! The names of collations: a base, then any modifiers, in any letter case.

use std::fmt;

use super::{Collation, Rules};

const BINARY: &str = "UTF8_BINARY";
const LOWERCASE: &str = "UTF8_LCASE";

/// The locales that Spark 4.3 knows. `UNICODE` is the root locale.
#[rustfmt::skip]
pub(super) const LOCALES: &[&str] = &[
    "UNICODE", "af", "am", "ar", "ar_SAU", "as", "az", "be", "bg", "blo", "bn", "bo", "br", "bs",
    "bs_Cyrl", "ca", "ceb", "chr", "cs", "cy", "da", "de", "de_AUT", "dsb", "dz", "ee", "el", "en",
    "en_USA", "eo", "es", "et", "fa", "fa_AFG", "ff", "ff_Adlm", "fi", "fil", "fo", "fr", "fr_CAN",
    "fy", "ga", "gl", "gu", "ha", "haw", "he", "he_ISR", "hi", "hr", "hsb", "hu", "hy", "id",
    "id_IDN", "ig", "is", "it", "ja", "ka", "kk", "kk_Arab", "kl", "km", "kn", "ko", "kok", "ku",
    "ky", "lb", "lij", "lkt", "ln", "lo", "lt", "lv", "mk", "ml", "mn", "mr", "ms", "mt", "my",
    "nb", "nb_NOR", "ne", "nl", "nn", "no", "nso", "om", "or", "pa", "pa_Guru", "pa_Guru_IND", "pl",
    "ps", "pt", "ro", "ru", "sa", "se", "si", "sk", "sl", "smn", "sq", "sr", "sr_Cyrl",
    "sr_Cyrl_BIH", "sr_Cyrl_MNE", "sr_Cyrl_SRB", "sr_Latn", "sr_Latn_BIH", "sr_Latn_SRB", "st",
    "sv", "sw", "ta", "te", "th", "tk", "tn", "to", "tr", "ug", "uk", "ur", "uz", "vi", "wae", "wo",
    "xh", "yi", "yo", "zh", "zh_Hans", "zh_Hans_CHN", "zh_Hans_SGP", "zh_Hant", "zh_Hant_HKG",
    "zh_Hant_MAC", "zh_Hant_TWN", "zu",
];

/// A name takes at most one modifier from each of these.
const MODIFIERS: [&[&str]; 3] = [&["CI", "CS"], &["AI", "AS"], &["RTRIM"]];

fn bases() -> impl Iterator<Item = &'static str> {
    [BINARY, LOWERCASE].into_iter().chain(LOCALES.iter().copied())
}

/// Splits an upper-case name into its base and the modifiers that follow it.
fn split(mut name: &str) -> (&str, Vec<&str>) {
    let mut modifiers = Vec::new();
    while let Some((base, last)) = name.rsplit_once('_')
        && MODIFIERS.iter().any(|group| group.contains(&last))
    {
        modifiers.insert(0, last);
        name = base;
    }
    (name, modifiers)
}

impl Collation {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_uppercase();
        let (base, modifiers) = split(name.strip_prefix("SYSTEM.BUILTIN.").unwrap_or(&name));
        let [case, accents, trim] =
            MODIFIERS.map(|group| modifiers.iter().filter(|used| group.contains(used)).count());
        let rules = match bases().find(|known| known.eq_ignore_ascii_case(base))? {
            BINARY | LOWERCASE if case + accents > 0 => return None,
            BINARY => Rules::Binary,
            LOWERCASE => Rules::Lowercase,
            locale => Rules::Icu {
                locale,
                ignore_case: modifiers.contains(&"CI"),
                ignore_accents: modifiers.contains(&"AI"),
            },
        };
        (case.max(accents).max(trim) <= 1).then_some(Self { rules, rtrim: trim == 1 })
    }

    /// The three valid names that are nearest to a wrong one.
    pub(crate) fn suggestions(name: &str) -> Vec<String> {
        const ENDINGS: [&str; 4] = ["", "_CI", "_AI", "_CI_AI"];
        let name: String = name.chars().take(64).collect();
        let name = name.to_ascii_uppercase();
        let spellings =
            |base| ENDINGS.map(|end| [format!("{base}{end}"), format!("{base}{end}_RTRIM")]);
        let mut names: Vec<_> = bases().flat_map(spellings).flatten().collect();
        names.retain(|name| Self::named(name).is_some());
        names.sort_by_cached_key(|known| {
            strsim::damerau_levenshtein(&known.to_ascii_uppercase(), &name)
        });
        names.truncate(3);
        names
    }
}

/// The one spelling that all of a collation's names share.
impl fmt::Display for Collation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let modifier = |on: bool, text: &'static str| if on { text } else { "" };
        match self.rules {
            Rules::Binary => f.write_str(BINARY)?,
            Rules::Lowercase => f.write_str(LOWERCASE)?,
            Rules::Icu { locale, ignore_case, ignore_accents } => {
                write!(
                    f,
                    "{locale}{}{}",
                    modifier(ignore_case, "_CI"),
                    modifier(ignore_accents, "_AI")
                )?;
            }
        }
        f.write_str(modifier(self.rtrim, "_RTRIM"))
    }
}
