//! Strings and binary: regular expressions, hashes, JSON and URLs.

use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, cast, lit};
use datafusion_spark::function::string;

use crate::input::lists::item;
use crate::spark::semantics::form::{Row, Test, rows};
use crate::spark::semantics::kernels::text;
use crate::spark::semantics::types::holds;

const BYTES: Test =
    Test { name: "string or binary", passes: |it| it.is_string() || it.is_binary() };

/// DataFusion spells these as Spark does.
const WORDS: Test = Test {
    name: "string or integer, or an array of them",
    passes: |it| {
        let word = item(it).map_or(it, |item| item.data_type());
        word.is_string() || word.is_integer() || word.is_null()
    },
};

/// Java would be given Spark's inner form of any other, such as a date's number of days.
const FORMATTED: Test = Test {
    name: "string, integer, float or boolean",
    passes: |it| it.is_string() || it.is_integer() || it.is_floating() || *it == DataType::Boolean,
};

/// Spark hashes no map, and an interval by its kind, which we cannot tell.
const HASHED: Test = Test {
    name: "any type without a map or an interval",
    passes: |it| {
        !holds(it, |it| {
            matches!(it, DataType::Map(..) | DataType::Interval(_) | DataType::Duration(_))
        })
    },
};

pub(super) const ROWS: &[Row] = rows! {
    ["concat"] { (Repeated(&Text)) => DataFusionSpark, (Repeated(&Binary)) => DataFusionSpark }
        else "CAST the arguments to one kind."
    ["concat_ws"] {
        (Text, Repeated(&Text)) => DataFusionSpark,
        (Text, Repeated(&Such(&WORDS))) => DataFusionSpark,
    } else "CAST each value to STRING."
    ["elt"] { (Int, Text, Repeated(&Text)) => Kernel(&text::ELT) }
    ["format_string", "printf"] {
        (Text, Repeated(&Such(&FORMATTED))) => Kernel(&text::FORMAT_STRING),
    } else "CAST the value to STRING, and write %s."

    ["length", "len", "char_length", "character_length"] {
        (Text) => DataFusionSpark,
        (Binary) => Kernel(&text::OCTET_LENGTH),
    }
    ["octet_length"] {
        (Text) => Kernel(&text::OCTET_LENGTH),
        (Binary) => Kernel(&text::OCTET_LENGTH),
    }
    ["bit_length"] { (Text) => Kernel(&text::BIT_LENGTH), (Binary) => Kernel(&text::BIT_LENGTH) }

    ["substring", "substr"] {
        (Text, Int, Optional(&Int)) => Kernel(&text::SUBSTRING),
        (Binary, Int, Optional(&Int)) => Kernel(&text::SUBSTRING),
    }
    ["left"] { (Text, Int) => Kernel(&text::LEFT), (Binary, Int) => Kernel(&text::LEFT) }
    ["right"] { (Text, Int) => Kernel(&text::RIGHT) }
    ["overlay"] { (Text, Text, Int, Optional(&Int)) => Kernel(&text::OVERLAY) }
    ["lpad"] { (Text, Int, Optional(&Text)) => Kernel(&text::LPAD) }
    ["rpad"] { (Text, Int, Optional(&Text)) => Kernel(&text::RPAD) }
    ["trim"] { (Text, Optional(&Text)) => Kernel(&text::TRIM) }
    ["ltrim"] { (Text, Optional(&Text)) => Kernel(&text::LTRIM) }
    ["rtrim"] { (Text, Optional(&Text)) => Kernel(&text::RTRIM) }
    ["btrim"] { (Text, Optional(&Text)) => Rewrite(|it, _| Ok(text::TRIM.call(reversed(it)))) }

    ["lower"] { (Text) => DataFusion }
    ["upper"] { (Text) => DataFusion }
    ["initcap"] { (Text) => Kernel(&text::INITCAP) }
    ["replace"] { (Text, Text, Optional(&Text)) => Kernel(&text::REPLACE) }
    ["translate"] { (Text, Text, Text) => Kernel(&text::TRANSLATE) }
    ["repeat"] { (Text, Int) => Kernel(&text::REPEAT) }
    ["space"] { (Int) => Rewrite(space) }
    ["reverse"] { (Text) => Kernel(&text::REVERSE) }
    ["quote"] { (Text) => Rewrite(|it, _| Ok(string::quote().call(views(it)))) }
    ["soundex"] { (Text) => Rewrite(|it, _| Ok(string::soundex().call(views(it)))) }

    ["contains"] {
        (Text, Text) => Kernel(&text::CONTAINS),
        (Binary, Binary) => Kernel(&text::CONTAINS),
    }
    ["startswith"] {
        (Text, Text) => Kernel(&text::STARTSWITH),
        (Binary, Binary) => Kernel(&text::STARTSWITH),
    }
    ["endswith"] {
        (Text, Text) => Kernel(&text::ENDSWITH),
        (Binary, Binary) => Kernel(&text::ENDSWITH),
    }
    ["instr"] { (Text, Text) => Rewrite(|it, _| Ok(text::POSITION.call(reversed(it)))) }
        else "To start further on, use position."
    ["position", "locate"] { (Text, Text, Optional(&Int)) => Kernel(&text::POSITION) }
    ["find_in_set"] { (Text, Text) => Kernel(&text::FIND_IN_SET) }
    ["split_part"] { (Text, Text, Int) => Kernel(&text::SPLIT_PART) }
    ["substring_index"] { (Text, Text, Int) => Kernel(&text::SUBSTRING_INDEX) }
    ["levenshtein"] { (Text, Text) => Kernel(&text::LEVENSHTEIN) } else "Leave out the threshold."

    ["like"] { (Text, Text) => Kernel(&text::LIKE) }
    ["ilike"] { (Text, Text) => Kernel(&text::ILIKE) }
    ["rlike", "regexp", "regexp_like"] { (Text, Text) => Kernel(&text::RLIKE) }
        else "Flags go in the pattern, as in (?i)."
    ["split"] { (Text, Text, Optional(&Int)) => Kernel(&text::SPLIT) }
    ["regexp_extract"] { (Text, Text, Optional(&Int)) => Kernel(&text::REGEXP_EXTRACT) }
    ["regexp_replace"] { (Text, Text, Text) => Kernel(&text::REGEXP_REPLACE) }
        else "Give three arguments: every match is replaced."
    ["regexp_count"] { (Text, Text) => Kernel(&text::REGEXP_COUNT) }
    ["regexp_instr"] { (Text, Text, Optional(&Int)) => Kernel(&text::REGEXP_INSTR) }

    ["ascii"] { (Text) => DataFusionSpark }
    ["char", "chr"] { (Long) => Kernel(&text::CHAR) }
    ["hex"] {
        (Long) => Kernel(&text::HEX),
        (Number) => Rewrite(hex_of_whole_part),
        (Text) => Kernel(&text::HEX),
        (Binary) => Kernel(&text::HEX),
    }
    ["unhex"] { (Text) => DataFusionSpark }
    ["base64"] { (Such(&BYTES)) => Kernel(&text::BASE64) }
    ["unbase64"] { (Text) => Kernel(&text::UNBASE64), (Binary) => Kernel(&text::UNBASE64) }
    ["encode"] { (Text, String) => Kernel(&text::ENCODE) } else "For binary, use hex or base64."
    ["decode"] { (Such(&BYTES), String) => Kernel(&text::DECODE) }
        else "To choose a value, use CASE."
    ["to_binary", "try_to_binary"] {} else "Use unhex, unbase64 or encode."
    ["is_valid_utf8", "make_valid_utf8"] { (Text) => DataFusionSpark, (Binary) => DataFusionSpark }
    ["luhn_check"] { (Text) => Kernel(&text::LUHN_CHECK) }

    ["md5"] { (String) => DataFusion, (Binary) => DataFusion } else "CAST it to STRING."
    ["sha1", "sha", "crc32"] { (String) => DataFusionSpark, (Binary) => DataFusionSpark }
        else "CAST it to STRING."
    ["sha2"] { (String, Int) => DataFusionSpark, (Binary, Int) => DataFusionSpark }
        else "CAST it to STRING."
    ["xxhash64"] { (Such(&HASHED), Repeated(&Such(&HASHED))) => Kernel(&text::XXHASH64) }

    ["get_json_object"] { (String, String) => Kernel(&text::GET_JSON_OBJECT) }
    ["json_tuple"] {} else "Use get_json_object for each field."
    ["parse_url"] { (String, String, Optional(&String)) => Kernel(&text::PARSE_URL) }
    ["try_parse_url"] { (String, String, Optional(&String)) => Kernel(&text::TRY_PARSE_URL) }
    ["url_encode"] { (Text) => DataFusionSpark }
    ["url_decode"] { (Text) => Kernel(&text::URL_DECODE) }
    ["try_url_decode"] { (Text) => Kernel(&text::TRY_URL_DECODE) }
};

fn reversed(mut arguments: Vec<Expr>) -> Vec<Expr> {
    arguments.reverse();
    arguments
}

/// For the functions of `datafusion-spark` that fail on a `LargeUtf8`.
fn views(arguments: Vec<Expr>) -> Vec<Expr> {
    arguments.into_iter().map(|it| cast(it, DataType::Utf8View)).collect()
}

fn space(mut arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    arguments.insert(0, lit(" "));
    Ok(text::REPEAT.call(arguments))
}

fn hex_of_whole_part(arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(text::HEX.call(arguments.into_iter().map(|it| cast(it, DataType::Int64)).collect()))
}
