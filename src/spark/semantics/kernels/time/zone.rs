//! Time zones as Java applies them. Instants and local times are in seconds since 1970, so that no
//! offset makes one overflow.

use std::cell::Cell;

use chrono::{DateTime, Offset, TimeZone};
use datafusion::arrow::array::timezone::Tz;
use datafusion::arrow::datatypes::DataType;

use super::calendar::{Date, SECONDS_PER_DAY, join, split};
use super::scanner::Scanner;

/// 2100-01-01, where the time zone tables end.
const END_OF_TABLES: i64 = 4_102_444_800;
/// In the year 1019, when every zone still had its local mean time.
const BEFORE_TABLES: i64 = -30_000_000_000;
const KNOWN_DAYS: usize = 256;

/// `ZoneId.SHORT_IDS` of Java 17.
#[rustfmt::skip]
const SHORT_NAMES: [(&str, &str); 28] = [
    ("ACT", "Australia/Darwin"), ("AET", "Australia/Sydney"),
    ("AGT", "America/Argentina/Buenos_Aires"), ("ART", "Africa/Cairo"),
    ("AST", "America/Anchorage"), ("BET", "America/Sao_Paulo"), ("BST", "Asia/Dhaka"),
    ("CAT", "Africa/Harare"), ("CNT", "America/St_Johns"), ("CST", "America/Chicago"),
    ("CTT", "Asia/Shanghai"), ("EAT", "Africa/Addis_Ababa"), ("ECT", "Europe/Paris"),
    ("EST", "-05:00"), ("HST", "-10:00"), ("IET", "America/Indiana/Indianapolis"),
    ("IST", "Asia/Kolkata"), ("JST", "Asia/Tokyo"), ("MIT", "Pacific/Apia"), ("MST", "-07:00"),
    ("NET", "Asia/Yerevan"), ("NST", "Pacific/Auckland"), ("PLT", "Asia/Karachi"),
    ("PNT", "America/Phoenix"), ("PRT", "America/Puerto_Rico"), ("PST", "America/Los_Angeles"),
    ("SST", "Pacific/Guadalcanal"), ("VST", "Asia/Ho_Chi_Minh"),
];

pub(super) enum Zone {
    Fixed(i64),
    Region(Box<Region>),
}

pub(super) struct Region {
    rules: Tz,
    /// Days in UTC that have one offset throughout, and that offset. It saves searching the rules.
    known: [Cell<(i64, i64)>; KNOWN_DAYS],
}

impl Zone {
    pub(super) const UTC: Self = Self::Fixed(0);

    pub(super) fn new(rules: Tz) -> Self {
        Self::fixed(&rules.to_string()).unwrap_or_else(|| Self::region(rules))
    }

    /// The zone that a timestamp of this type is read in: a TIMESTAMP_NTZ is local already.
    pub(super) fn of(data_type: &DataType, session: Tz) -> Self {
        match data_type {
            DataType::Timestamp(_, None) => Self::UTC,
            _ => Self::new(session),
        }
    }

    /// From any name or offset that Spark takes.
    pub(super) fn named(name: &str) -> Option<Self> {
        Self::fixed(name).or_else(|| {
            let name = SHORT_NAMES.iter().find(|it| it.0 == name).map_or(name, |it| it.1);
            // Arrow takes some offsets that Java does not, and one more name.
            if name.starts_with(['+', '-']) || name == "ROC" {
                return Self::fixed(name);
            }
            name.parse().ok().map(Self::region)
        })
    }

    fn region(rules: Tz) -> Self {
        let known = std::array::from_fn(|_| Cell::new((i64::MIN, 0)));
        Self::Region(Box::new(Region { rules, known }))
    }

    /// `Z`, `UTC`, `+5`, `-05:30`, `GMT+0530` and the like.
    fn fixed(name: &str) -> Option<Self> {
        let after_prefix = ["UTC", "GMT", "UT"].iter().find_map(|it| name.strip_prefix(*it));
        if name == "Z" || after_prefix == Some("") {
            return Some(Self::UTC);
        }
        let mut text = Scanner(after_prefix.unwrap_or(name).as_bytes());
        let sign = text.sign()?;
        let (hours, minutes, seconds) = match text.digits_ahead() {
            4 => (text.digits(2)?, text.digits(2)?, 0),
            6 => (text.digits(2)?, text.digits(2)?, text.digits(2)?),
            _ => {
                let hours = text.number(1, 2)?;
                // Spark pads a single digit of minutes, but only at the end.
                let fewest = if text.0.len() == 2 { 1 } else { 2 };
                let minutes = if text.eat(b':') { text.number(fewest, 2)? } else { 0 };
                (hours, minutes, if text.eat(b':') { text.number(2, 2)? } else { 0 })
            }
        };
        if text.is_done() { Self::ahead_by(sign, hours, minutes, seconds) } else { None }
    }

    /// `None` if Java has no such offset.
    pub(super) fn ahead_by(sign: i64, hours: i64, minutes: i64, seconds: i64) -> Option<Self> {
        let offset = 3600 * hours + 60 * minutes + seconds;
        (minutes < 60 && seconds < 60 && offset <= 18 * 3600).then(|| Self::Fixed(sign * offset))
    }

    #[inline]
    pub(super) fn offset(&self, instant: i64) -> i64 {
        match self {
            Self::Fixed(offset) => *offset,
            Self::Region(region) => region.offset(instant),
        }
    }

    #[inline]
    pub(super) fn local(&self, instant: i64) -> i64 {
        instant + self.offset(instant)
    }

    /// A local time that came twice is the earlier. One that was skipped moves on by the length of
    /// the gap.
    #[inline]
    pub(super) fn instant(&self, local: i64) -> i64 {
        let before = self.offset(local - SECONDS_PER_DAY);
        let after = self.offset(local + SECONDS_PER_DAY);
        let is_after = before != after && !self.had(local, before) && self.had(local, after);
        local - if is_after { after } else { before }
    }

    /// Changes an instant's local time. Where that came twice, the offset stays as it was.
    #[inline]
    pub(super) fn adjust(&self, instant: i64, change: impl Fn(i64) -> i64) -> i64 {
        let offset = self.offset(instant);
        let local = change(instant + offset);
        if self.had(local, offset) { local - offset } else { self.instant(local) }
    }

    #[inline]
    fn had(&self, local: i64, offset: i64) -> bool {
        self.offset(local - offset) == offset
    }

    /// The local date at an instant in microseconds.
    #[inline]
    pub(super) fn date(&self, micros: i64) -> i64 {
        self.local(split(micros).0).div_euclid(SECONDS_PER_DAY)
    }

    /// Midnight, or the end of the gap that skipped it.
    #[inline]
    pub(super) fn start_of_day(&self, days: i64) -> i64 {
        let midnight = days * SECONDS_PER_DAY;
        let mut start = self.instant(midnight);
        while self.local(start - 1) >= midnight {
            start -= 1;
        }
        start
    }

    /// [`Self::local`] in microseconds, or `None` past the range of a timestamp.
    #[inline]
    pub(super) fn local_micros(&self, micros: i64) -> Option<i64> {
        let (seconds, fraction) = split(micros);
        join(self.local(seconds), fraction)
    }

    /// [`Self::instant`] in microseconds, or `None` past the range of a timestamp.
    #[inline]
    pub(super) fn instant_micros(&self, micros: i64) -> Option<i64> {
        let (seconds, fraction) = split(micros);
        join(self.instant(seconds), fraction)
    }
}

impl Region {
    fn offset(&self, instant: i64) -> i64 {
        let day = instant.div_euclid(SECONDS_PER_DAY);
        let slot = &self.known[day as usize % KNOWN_DAYS];
        if slot.get().0 != day {
            let start = day * SECONDS_PER_DAY;
            let offset = self.look_up(start);
            if offset != self.look_up(start + SECONDS_PER_DAY - 1) {
                return self.look_up(instant);
            }
            slot.set((day, offset));
        }
        slot.get().1
    }

    fn look_up(&self, instant: i64) -> i64 {
        let instant = if instant < END_OF_TABLES { instant } else { within_tables(instant) };
        let utc = DateTime::from_timestamp(instant.max(BEFORE_TABLES), 0).unwrap_or_default();
        self.rules.offset_from_utc_datetime(&utc.naive_utc()).fix().local_minus_utc().into()
    }
}

/// Past the tables, Java goes on applying a zone's last rules. So does a late year of the tables
/// whose days from March on fall on the same weekdays.
fn within_tables(instant: i64) -> i64 {
    let march = |year: i64| Date::first_of(year, 3).days();
    let own = march(Date::of(instant.div_euclid(SECONDS_PER_DAY)).year);
    let days_back = (2088..2100).map(|year| own - march(year)).find(|days| days % 7 == 0);
    instant - days_back.unwrap_or(0) * SECONDS_PER_DAY
}
