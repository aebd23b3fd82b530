//! Functions of strings and binary, with regular expressions, JSON and URLs.

pub(super) mod batch;
mod codes;
mod edit;
mod format;
mod java_regex;
mod json;
mod json_path;
mod matching;
mod pattern;
mod search;
mod slices;
mod uri;
mod urls;

use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

pub(super) use matching::split_text;

/// Defines kernels, and `ALL` of them. A line is `CONSTANT = name after "spark_", returns, body;`.
macro_rules! kernels {
    ($($kernel:ident = $name:literal, $returns:expr, $body:expr;)+) => {
        use $crate::spark::semantics::kernel::Kernel;
        $(pub(in crate::spark::semantics) const $kernel: Kernel =
            Kernel { name: concat!("spark_", $name), returns: $returns, body: $body };)+
        pub(super) const ALL: &[&Kernel] = &[$(&$kernel),+];
    };
}
pub(super) use kernels;

kernels! {
    SUBSTRING = "substring", string_or_binary, slices::substring;
    LEFT = "left", string_or_binary, slices::left;
    RIGHT = "right", string, slices::right;
    OVERLAY = "overlay", string, slices::overlay;
    LPAD = "lpad", string, |call| slices::pad(call, true);
    RPAD = "rpad", string, |call| slices::pad(call, false);
    TRIM = "trim", string, |call| slices::trim(call, true, true);
    LTRIM = "ltrim", string, |call| slices::trim(call, true, false);
    RTRIM = "rtrim", string, |call| slices::trim(call, false, true);

    CONTAINS = "contains", boolean, search::contains;
    STARTSWITH = "startswith", boolean, |call| search::affix(call, <[u8]>::starts_with);
    ENDSWITH = "endswith", boolean, |call| search::affix(call, <[u8]>::ends_with);
    POSITION = "position", int, search::position;
    FIND_IN_SET = "find_in_set", int, search::find_in_set;
    SPLIT_PART = "split_part", string, search::split_part;
    SUBSTRING_INDEX = "substring_index", string, search::substring_index;
    LEVENSHTEIN = "levenshtein", int, search::levenshtein;

    REPLACE = "replace", string, edit::replace;
    TRANSLATE = "translate", string, edit::translate;
    REPEAT = "repeat", string, edit::repeat;
    REVERSE = "reverse", string, edit::reverse;
    INITCAP = "initcap", string, edit::initcap;
    ELT = "elt", string, edit::elt;
    FORMAT_STRING = "format_string", string, format::format_string;

    RLIKE = "rlike", boolean, matching::rlike;
    LIKE = "like_function", boolean, |call| matching::like(call, str::to_owned);
    ILIKE = "ilike_function", boolean, |call| matching::like(call, str::to_lowercase);
    SPLIT = "split", |_| Ok(DataType::new_list(DataType::Utf8View, true)), matching::split;
    REGEXP_EXTRACT = "regexp_extract", string, matching::extract;
    REGEXP_REPLACE = "regexp_replace", string, matching::replace;
    REGEXP_COUNT = "regexp_count", int, matching::count;
    REGEXP_INSTR = "regexp_instr", int, matching::instr;

    OCTET_LENGTH = "octet_length", int, |call| codes::size(call, 1);
    BIT_LENGTH = "bit_length", int, |call| codes::size(call, 8);
    CHAR = "char", string, codes::latin1;
    HEX = "hex", string, codes::to_hex;
    BASE64 = "base64", string, codes::to_base64;
    UNBASE64 = "unbase64", binary, codes::from_base64;
    ENCODE = "encode", binary, codes::encode;
    DECODE = "decode", string, codes::decode;
    LUHN_CHECK = "luhn_check", boolean, codes::luhn_check;
    XXHASH64 = "xxhash64", |_| Ok(DataType::Int64), codes::xxhash64;

    GET_JSON_OBJECT = "get_json_object", string, json_path::get_json_object;
    PARSE_URL = "parse_url", string, |call| urls::parse(call, false);
    TRY_PARSE_URL = "try_parse_url", string, |call| urls::parse(call, true);
    URL_DECODE = "url_decode", string, |call| urls::decode(call, false);
    TRY_URL_DECODE = "try_url_decode", string, |call| urls::decode(call, true);
}

pub(super) fn string(_: &[DataType]) -> Result<DataType> {
    Ok(DataType::Utf8View)
}

pub(super) fn boolean(_: &[DataType]) -> Result<DataType> {
    Ok(DataType::Boolean)
}

pub(super) fn int(_: &[DataType]) -> Result<DataType> {
    Ok(DataType::Int32)
}

fn binary(_: &[DataType]) -> Result<DataType> {
    Ok(DataType::Binary)
}

fn string_or_binary(types: &[DataType]) -> Result<DataType> {
    if types.first().is_some_and(DataType::is_binary) { binary(types) } else { string(types) }
}
