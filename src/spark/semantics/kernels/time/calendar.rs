//! The proleptic Gregorian calendar, in days since 1970. Spark's dates go far past `chrono`'s.

pub(super) const SECONDS_PER_DAY: i64 = 86_400;
pub(super) const MICROS_PER_SECOND: i64 = 1_000_000;
pub(super) const MICROS_PER_DAY: i64 = SECONDS_PER_DAY * MICROS_PER_SECOND;

/// From 0000-03-01 to 1970. Years that start in March end with their leap day.
const DAYS_TO_1970: i64 = 719_468;
const DAYS_PER_400_YEARS: u64 = 146_097;

pub(super) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub(super) const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Date {
    pub(super) year: i64,
    pub(super) month: i64,
    pub(super) day: i64,
}

impl Date {
    /// Counted in quarters of a day, every century and every year in it have one length.
    #[inline]
    pub(super) fn of(days: i64) -> Self {
        // So many cycles make every date's count positive, and unsigned division is faster.
        const CYCLES: i64 = 20_000;
        let quarters = 4 * (days + DAYS_TO_1970 + CYCLES * DAYS_PER_400_YEARS as i64) as u64 + 3;
        let (century, quarters) =
            (quarters / DAYS_PER_400_YEARS, (quarters % DAYS_PER_400_YEARS) as u32 | 3);
        let (year, since_march) = (quarters / 1461, quarters % 1461 / 4);
        let months = (5 * since_march + 2) / 153;
        let is_next_year = i64::from(months >= 10);
        Self {
            year: 100 * century as i64 + i64::from(year) + is_next_year - 400 * CYCLES,
            month: i64::from(months) + 3 - 12 * is_next_year,
            day: i64::from(since_march - (153 * months + 2) / 5 + 1),
        }
    }

    pub(super) fn first_of(year: i64, month: i64) -> Self {
        Self { year, month, day: 1 }
    }

    /// `None` if there is no such day.
    #[inline]
    pub(super) fn new(year: i64, month: i64, day: i64) -> Option<Self> {
        let date = Self { year, month, day };
        let exists = (-999_999_999..=999_999_999).contains(&year)
            && (1..=12).contains(&month)
            && (1..=date.month_length()).contains(&day);
        exists.then_some(date)
    }

    #[inline]
    pub(super) fn days(self) -> i64 {
        let year = self.year - i64::from(self.month <= 2);
        let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
        let since_march = (153 * ((self.month + 9) % 12) + 2) / 5 + self.day - 1;
        365 * year + leap_days + since_march - DAYS_TO_1970
    }

    pub(super) fn month_length(self) -> i64 {
        match self.month {
            2 => {
                28 + i64::from(self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0))
            }
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    pub(super) fn quarter(self) -> i64 {
        (self.month + 2) / 3
    }
}

/// From 0 for Monday.
pub(super) fn weekday(days: i64) -> i64 {
    (days + 3).rem_euclid(7)
}

pub(super) fn day_of_year(days: i64) -> i64 {
    days - Date::first_of(Date::of(days).year, 1).days() + 1
}

/// An ISO week belongs to the year that has its Thursday.
pub(super) fn thursday(days: i64) -> i64 {
    days - weekday(days) + 3
}

/// A day that the new month lacks becomes its last.
pub(super) fn add_months(days: i64, months: i64) -> i64 {
    let date = Date::of(days);
    let months = 12 * date.year + date.month - 1 + months;
    let first = Date::first_of(months.div_euclid(12), months.rem_euclid(12) + 1);
    first.days() + date.day.min(first.month_length()) - 1
}

/// Whole seconds, and the microseconds after them.
#[inline]
pub(super) fn split(micros: i64) -> (i64, i64) {
    (micros.div_euclid(MICROS_PER_SECOND), micros.rem_euclid(MICROS_PER_SECOND))
}

/// The reverse of [`split`], or `None` past the range of a timestamp.
#[inline]
pub(super) fn join(seconds: i64, micros: i64) -> Option<i64> {
    (i128::from(seconds) * i128::from(MICROS_PER_SECOND) + i128::from(micros)).try_into().ok()
}

#[cfg(test)]
mod tests {
    use chrono::{Datelike, NaiveDate, TimeDelta};

    use super::*;

    #[test]
    fn dates_are_chronos() {
        let epoch = NaiveDate::from_ymd_opt(1970, 1, 1).unwrap();
        for days in (-1_000_000..1_000_000).step_by(11) {
            let (date, theirs) = (Date::of(days), epoch + TimeDelta::days(days));
            let expected =
                Date::new(theirs.year().into(), theirs.month().into(), theirs.day().into());
            assert_eq!((Some(date), date.days()), (expected, days));
        }
    }

    #[test]
    fn the_calendar_spans_every_date() {
        assert_eq!(Date::of(i32::MIN.into()), Date { year: -5_877_641, month: 6, day: 23 });
        assert_eq!(Date::of(i32::MAX.into()), Date { year: 5_881_580, month: 7, day: 11 });
    }
}
