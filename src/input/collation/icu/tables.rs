//! Reads `tables.bin` in place. `tools/icu/DumpTables.java` writes it, and describes its format.

/// A character's number.
pub(super) type CodePoint = u32;

type Word = [u8; 4];

static WORDS: &[Word] = include_bytes!("tables.bin").as_chunks().0;

/// The fields of the file's header, in order.
enum Header {
    Classes,
    Decompositions,
    CompressibleLeads,
    Locales,
}

fn word(address: u32) -> u32 {
    u32::from_le_bytes(WORDS[address as usize])
}

fn header(field: Header) -> u32 {
    word(u32::from_le_bytes(WORDS[WORDS.len() - 1]) + field as u32)
}

fn span(address: u32, length: u32) -> &'static [Word] {
    &WORDS[address as usize..][..length as usize]
}

fn list(address: u32) -> impl Iterator<Item = u32> {
    span(address + 1, word(address)).iter().copied().map(u32::from_le_bytes)
}

fn pairs(address: u32) -> &'static [[Word; 2]] {
    span(address + 1, word(address)).as_chunks().0
}

fn halves(pair: &[Word; 2]) -> [u32; 2] {
    pair.map(u32::from_le_bytes)
}

fn look_up(map: u32, c: CodePoint) -> u32 {
    word(word(word(map + (c >> 12)) + (c >> 5 & 127)) + (c & 31))
}

/// The combining classes at the two ends of a character's canonical decomposition. A mark is a
/// character whose first class is not 0.
#[derive(Clone, Copy)]
pub(super) struct Classes {
    pub first: u8,
    pub last: u8,
}

pub(super) fn classes(c: CodePoint) -> Classes {
    let [_, _, first, last] = look_up(header(Header::Classes), c).to_be_bytes();
    Classes { first, last }
}

pub(super) fn is_mark(c: CodePoint) -> bool {
    classes(c).first != 0
}

/// The canonical decomposition of a character that has both that and a combining class.
pub(super) fn decomposition(c: CodePoint) -> Option<impl Iterator<Item = CodePoint>> {
    let address = look_up(header(Header::Decompositions), c);
    (address != 0).then(|| list(address))
}

/// Whether a run of primary weights that start with this byte writes it only once.
pub(super) fn is_compressible(lead: u8) -> bool {
    word(header(Header::CompressibleLeads) + 1 + u32::from(lead)) != 0
}

/// The weights of one unit of text. A weight of 0 is absent from its level.
#[derive(Clone, Copy)]
pub(super) struct Element {
    /// Tells letters apart.
    pub primary: u32,
    /// Tells accents apart.
    pub secondary: u16,
    /// Tells variants apart. Its top two bits are the case: lower, mixed or upper.
    pub tertiary: u16,
}

impl Element {
    /// The secondary and the tertiary weight of a plain small letter.
    pub const COMMON: u16 = 0x0500;

    pub fn plain(primary: u32) -> Self {
        Self { primary, secondary: Self::COMMON, tertiary: Self::COMMON }
    }
}

/// The elements that one character or contraction stands for. There may be none.
pub(super) struct Expansion(&'static [[Word; 2]]);

impl Expansion {
    pub fn elements(&self) -> impl Iterator<Item = Element> {
        self.0.iter().map(halves).map(|[primary, lower]| Element {
            primary,
            secondary: (lower >> 16) as u16,
            tertiary: lower as u16,
        })
    }
}

/// What a locale says of a character, or of a character in a context.
pub(super) enum Value {
    Unassigned,
    /// One plain element, of this primary weight.
    Primary(u32),
    /// A syllable, which has the elements of its letters.
    Hangul,
    /// It depends on the characters before.
    Prefix(Node),
    /// It depends on the characters after, and uses up those that match.
    Contraction(Node),
    Expansion(Expansion),
}

impl Value {
    fn unpack(word: u32) -> Self {
        let payload = word >> 8;
        match word & 0xFF {
            0 => Self::Unassigned,
            1 => Self::Primary(payload << 8),
            2 => Self::Hangul,
            3 => Self::Prefix(Node(payload)),
            4 => Self::Contraction(Node(payload)),
            kind => Self::Expansion(Expansion(span(payload, 2 * (kind - 5)).as_chunks().0)),
        }
    }
}

/// A place in a trie of contexts. The root always has a value.
#[derive(Clone, Copy)]
pub(super) struct Node(u32);

impl Node {
    pub fn has_value(self) -> bool {
        word(self.0) != 0
    }

    pub fn value(self) -> Value {
        Value::unpack(word(self.0))
    }

    pub fn is_leaf(self) -> bool {
        pairs(self.0 + 1).is_empty()
    }

    pub fn child(self, c: CodePoint) -> Option<Self> {
        let children = pairs(self.0 + 1);
        let found = children.binary_search_by_key(&c, |pair| halves(pair)[0]).ok()?;
        Some(Self(halves(&children[found])[1]))
    }

    pub fn children(self) -> impl Iterator<Item = (CodePoint, Self)> {
        pairs(self.0 + 1).iter().map(halves).map(|[c, child]| (c, Self(child)))
    }
}

/// A locale's rules, with those that it inherits from the root.
pub(super) struct Locale {
    values: u32,
    moves: &'static [[Word; 2]],
    /// Marks that are out of order are put in order first. Most locales take them as they come.
    pub normalizes: bool,
    /// Accents are compared from the end of the text, as in Canadian French.
    pub backward_accents: bool,
    pub upper_first: bool,
    /// The highest primary weight of spaces and punctuation if they are ignored, as in Thai.
    pub last_ignored: Option<u32>,
}

impl Locale {
    pub fn named(name: &str) -> Option<Self> {
        let has_name = |&locale: &u32| list(word(locale)).eq(name.chars().map(u32::from));
        let locale = list(header(Header::Locales)).find(has_name)?;
        let [values, flags, last_ignored, moves] = [1, 2, 3, 4].map(|field| word(locale + field));
        Some(Self {
            values,
            moves: pairs(moves),
            normalizes: flags & 1 != 0,
            backward_accents: flags & 2 != 0,
            upper_first: flags & 4 != 0,
            last_ignored: (last_ignored != 0).then_some(last_ignored),
        })
    }

    pub fn value(&self, c: CodePoint) -> Value {
        Value::unpack(look_up(self.values, c))
    }

    /// Moves a primary weight with its script, since many locales put their own script first.
    pub fn reorder(&self, primary: u32) -> u32 {
        let begun = self.moves.partition_point(|pair| halves(pair)[0] <= primary);
        self.moves[..begun].last().map_or(primary, |pair| primary.wrapping_add(halves(pair)[1]))
    }
}
