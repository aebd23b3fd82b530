//! How `hll-sql` reads CSV as people save it.

use crate::folder::{Folder, Run};

const CLEAN: &str = "id,name\n1,Zoë\n2,\"Li, Na\"\n3,Åsa\n";

fn query(csv: impl AsRef<[u8]>, select: &str) -> Run {
    Folder::with("t.csv", csv).sql(&format!("SELECT {select} FROM 't.csv'"))
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// For these letters, Windows-1252 is Latin-1.
fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

/// The lines `1` to `count`.
fn numbers(count: u32) -> String {
    let lines: Vec<_> = (1..=count).map(|n| n.to_string()).collect();
    lines.join("\n")
}

#[track_caller]
fn assert_like_clean(csv: &[u8]) {
    let sketches = "count(*), hll_sketch_agg(id), hll_sketch_agg(name)";
    let (clean, variant) = (query(CLEAN, sketches), query(csv, sketches));
    let text = String::from_utf8_lossy(csv);
    assert_eq!(variant.output(), clean.output(), "{text:?}");
}

#[test]
fn a_csv_gives_the_same_sketch_in_every_encoding() {
    let marked = format!("\u{feff}{CLEAN}");
    assert_like_clean(marked.as_bytes());
    assert_like_clean(&windows_1252(CLEAN));
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_like_clean(&utf16(&marked, bytes));
        query(utf16(CLEAN, bytes), "*").fails_saying(&["UTF-16 without a byte-order mark"]);
    }
}

#[test]
fn other_code_pages_are_read_and_a_few_western_names_stay_western() {
    for (label, names) in [
        ("windows-1252", "Anaïs"),
        ("windows-1252", "Tromsø\nBodø\nÅlesund"),
        ("windows-1252", "£5"),
        ("windows-1250", "Łódź\nKraków\nGdańsk\nWrocław"),
        ("windows-1251", "Иван\nМария\nПётр"),
        ("windows-1254", "Şahin\nYılmaz\nDoğan\nİstanbul"),
        ("shift_jis", "山田太郎\nさくら"),
        ("gbk", "张伟\n王芳\n北京"),
    ] {
        let text = format!("name\n{names}\n");
        let encoding = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap();
        assert_eq!(query(encoding.encode(&text).0, "*").output(), text, "{label}");
    }
    let declared = "CREATE EXTERNAL TABLE t STORED AS CSV LOCATION 't.csv'
                    OPTIONS ('format.encoding' 'windows-1257'); SELECT * FROM t";
    let run = Folder::with("t.csv", b"name\nAna\xefs\n").sql(declared);
    assert_eq!((run.last_line(), &*run.stderr), ("Anaļs", ""));
}

#[test]
fn utf8_with_one_damaged_byte_is_not_taken_for_a_code_page() {
    for name in ["Zoë", "山田太郎", "Иван"] {
        let mut csv = format!("name\n{}", format!("{name}\n").repeat(50)).into_bytes();
        csv.extend(b"x\xb0\xa1\n");
        query(csv, "*").fails_saying(&["damaged", "line 52"]);
    }
}

#[test]
fn a_csv_gives_the_same_sketch_in_every_layout() {
    let semicolons = "id;name\n1;Zoë\n2;Li, Na\n3;Åsa\n";
    let layouts = [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace('\n', "\n\n  \n,\n"),
        CLEAN.replace("id,name", " ID , Name "),
        CLEAN.trim_end().to_owned(),
        semicolons.to_owned(),
        semicolons.replace(';', "\t"),
        semicolons.replace(';', "|"),
        format!("sep=;\n{semicolons}"),
        format!("Our people\n{CLEAN}"),
        format!("People,\n,\n{CLEAN}"),
        format!("People, May\n\n{CLEAN}"),
        format!("Made on May 3, 2024\n\n{CLEAN}"),
        format!("People, May, 2024\n{CLEAN}"),
        format!(",People,\n{}", CLEAN.replace('\n', ",\n")),
        format!("\"Our\" people\n{CLEAN}"),
        format!("# People, May\n{CLEAN}"),
        format!("Report;\nAccount:;ACME\n;\n{semicolons}"),
        format!("ACME\nPeople\nMay\n2024\nOslo\n\n{semicolons}"),
        CLEAN.replace("2,", "id,name\n2,"),
        format!("People, May 2024\n\n{semicolons}"),
        format!("# Exported: today\n# Source: Oslo, Norway\n{CLEAN}"),
        "id, name\n1, Zoë \n2, \"Li, Na\"\n3, Åsa\n".to_owned(),
        "\"id\",\"name\"\n\"1\",\"Zoë\"\n\"2\",\"Li, Na\"\n\"3\",\"Åsa\"\n".to_owned(),
    ];
    for layout in layouts {
        assert_like_clean(layout.as_bytes());
    }
}

#[test]
fn a_title_over_one_column_is_skipped() {
    for title in
        ["Our people\n\n", "Our people\n", "People\n\n", "People, May\n", "ACME\nOur people\n\n"]
    {
        assert_eq!(
            query(format!("{title}name\nAnn Lee\n\nBo Ek\n"), "*").output(),
            "name\nAnn Lee\nBo Ek\n"
        );
    }
    assert_eq!(query("Export\nid\n1\n2\n", "sum(id)").last_line(), "3");
    assert_eq!(query("Our planes\n\ntailnum\nN1\nN2\n", "count(tailnum)").last_line(), "2");
}

#[test]
fn a_clean_file_is_read_whole_however_its_rows_look() {
    let files = [
        "name\nAnn Lee\nBo Ek\nCy\n",
        "User ID\n\nann\nbo\ncy\n",
        "plane\nA17\n12\n13\n",
        "country\nID\nNO\nSE\n",
        "user\nauth0|a\nauth0|b\ngoogle|a\n",
        "tags\na;b\nc;d\ne;f\n",
        "# of users\n1\n2\n3\n",
        ",City\nann,Oslo\nbo,Rome\ncy,Bern\n",
        "name,age\n\nann,n/a\nbo,31\ncy,32\n",
        "seen,city\nunknown,Oslo\n2024-01-01,Rome\n2024-01-02,Rome\n",
        "id,note\n1,\"a;\nb;\nc;\nd\"\n2,e\n3,f\n",
        "id;address\n1;\"Main St, 1\nOslo, Norway\"\n2;\"High St, 2\nRome, Italy\"\n3;\n",
        "id;price\n1;1,5\n2;2,5\n3;3,5\n",
    ];
    for csv in files {
        let run = query(csv, "count(*)");
        assert_eq!(run.last_line(), "3", "{csv:?}");
        assert!(!run.stderr.contains("title"), "{csv:?}");
    }
}

#[test]
fn a_title_that_cannot_be_told_from_a_header_is_named_as_the_cause() {
    query("Fleet\ntailnum\nN1\n", "tailnum").fails_saying(&["line 1 was taken", "is on line 2"]);
}

#[test]
fn the_header_follows_a_line_that_names_the_separator() {
    assert_eq!(query("sep=,\nTags\na;b\nc;d\n", "count(tags)").last_line(), "2");
}

#[test]
fn a_line_end_in_quotes_follows_those_of_the_file() {
    let csv = "id,note\n1,\"a\nb\"\n";
    assert_eq!(query(csv.replace('\n', "\r\n"), "*").output(), csv);
    assert_eq!(query(csv.replace("a\n", "a\r\n"), "length(note)").last_line(), "4");
}

#[test]
fn windows_1252_that_happens_to_hold_a_utf8_sequence_is_read() {
    assert_eq!(query(b"word\n\x84Gru\xdf\x93\n", "word").last_line(), "„Gruß“");
}

#[test]
fn a_skipped_title_is_mentioned() {
    query(format!("Our people\n\n{CLEAN}"), "*").says(&["title", "line 3"]);
}

#[test]
fn a_csv_that_cannot_be_read_with_certainty_is_refused_with_its_line() {
    let cases: [(&[u8], &[&str]); 13] = [
        (b"a\nZo\xc3\xab \xc3\x85sa\xff\n", &["encoding", "line 2"]),
        (b"name,city,note\nAnn,Oslo,\nEk, Bo,Oslo,\nCy,Oslo,\nDi,Oslo,\n", &["line 3", "4 field"]),
        (b"id,name,note\n\na,b\nc,d\n", &["line 3", "2 field"]),
        (b"\xff\xfea\0\n\0\0\xd8b\0", &["UTF-16", "line 2"]),
        (b"a,b\n1,2\n3\n4,5\n", &["line 3", "1 field"]),
        (b"a,b\r1,2\r3,4,5\r6,7\r", &["line 3", "3 field"]),
        (b"a,b\r\n1,x\r\n2,\"y\r\n3,z\r\n", &["line 3", "quote"]),
        (b"a,b\n1,\"x\n2,\"y\"\n", &["line 2", "quote"]),
        (b"a,b;c\n1,2;3\n", &["ambiguous", "sep="]),
        (b"1,2\n3,4\n", &["line 1", "header"]),
        (b"a\nZo\xc3\xab\nZo\xeb\n", &["encoding", "line 3"]),
        (b"PK\x03\x04\x14\0\0\0\x08\0\0", &["workbook"]),
        (b"", &["empty"]),
    ];
    for (csv, words) in cases {
        let run = query(csv, "*");
        run.fails_saying(words);
        run.says(&["t.csv"]);
    }
}

#[test]
fn a_column_gets_the_type_that_fits_all_its_values() {
    let cases = [
        ("1\n-20", "Int64"),
        ("1\n2.5\n1e3\nNaN", "Float64"),
        ("true\nFALSE", "Boolean"),
        ("2024-02-29", "Date32"),
        ("2023-02-29", "Utf8"),
        ("01/02/2024", "Utf8"),
        ("9007199254740993\n0.5", "Utf8"),
        ("2024-02-29T10:00:00\n9999-12-31 10:00:00.5", "Timestamp"),
        ("2024-02-29T10:00:00Z\n2024-02-29T10:00:00+05:30", "+00:00"),
    ];
    for (values, data_type) in cases {
        let run = query(format!("v\n{values}\n"), "v, arrow_typeof(v)");
        assert!(run.last_line().contains(data_type), "{}", run.stdout);
    }
}

#[test]
fn integers_that_are_spelled_differently_stay_distinct() {
    let too_big = "99999999999999999998\n99999999999999999999";
    for values in ["7\n007", "7\n+7", "0\n-0", too_big] {
        let run = query(format!("id\n{values}\n"), "count(DISTINCT id)");
        assert_eq!(run.last_line(), "2");
        run.says(&["warning", "\"id\"", "leading zero"]);
    }
}

#[test]
fn whole_numbers_that_are_spelled_in_two_ways_stay_distinct() {
    let run = query("id\n7\n7.0\n12e3\n12000\n", "count(DISTINCT id)");
    assert_eq!(run.last_line(), "4");
    run.says(&["warning", "\"id\"", "7.0"]);
    assert_eq!(query("n\n7.0\n8.0\n", "sum(n)").last_line(), "15.0");
}

#[test]
fn a_clean_file_draws_no_warning() {
    assert_eq!(query(CLEAN, "*").stderr, "");
}

#[test]
fn the_last_line_can_decide_the_type_and_the_encoding() {
    let csv = windows_1252(&format!("id\n{}\nZoë\n", numbers(50_000)));
    let run = query(csv, "count(id), max(id)");
    assert_eq!(run.last_line(), "50001,Zoë");
    run.says(&["Windows-1252", "line 50002"]);
}
