//! Reads dates, times and offsets piece by piece.

/// What is left of a text.
pub(super) struct Scanner<'a>(pub(super) &'a [u8]);

impl Scanner<'_> {
    pub(super) fn is_done(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let is_next = self.0.first() == Some(&byte);
        self.0 = &self.0[usize::from(is_next)..];
        is_next
    }

    pub(super) fn expect(&mut self, byte: u8) -> Option<()> {
        self.eat(byte).then_some(())
    }

    /// In any letter case.
    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        let next = self.0.get(..word.len());
        let is_next = next.is_some_and(|it| it.eq_ignore_ascii_case(word.as_bytes()));
        if is_next {
            self.0 = &self.0[word.len()..];
        }
        is_next
    }

    /// 1 or -1.
    pub(super) fn sign(&mut self) -> Option<i64> {
        if self.eat(b'-') { Some(-1) } else { self.eat(b'+').then_some(1) }
    }

    pub(super) fn digits_ahead(&self) -> usize {
        self.0.iter().take_while(|it| it.is_ascii_digit()).count()
    }

    /// A number of exactly so many digits, whatever follows.
    pub(super) fn digits(&mut self, count: usize) -> Option<i64> {
        let (digits, rest) = self.0.split_at_checked(count)?;
        self.0 = rest;
        digits.iter().try_fold(0_i64, |number, &digit| {
            number.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
        })
    }

    /// All the digits that follow, if there are neither too few nor too many.
    pub(super) fn number(&mut self, fewest: usize, most: usize) -> Option<i64> {
        let count = self.digits_ahead();
        if (fewest..=most).contains(&count) { self.digits(count) } else { None }
    }

    /// Up to `most` digits after a decimal point, cut to microseconds.
    pub(super) fn fraction(&mut self, most: usize) -> Option<i64> {
        let count = self.digits_ahead().min(most);
        let kept = count.min(6);
        let micros = self.digits(kept)? * 10_i64.pow(6 - kept as u32);
        self.0 = &self.0[count - kept..];
        Some(micros)
    }
}
