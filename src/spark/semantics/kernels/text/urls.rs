//! `parse_url` and `url_decode`. With `or_null` they are the `try_` functions.

use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::batch::{each_or_null, texts};
use super::pattern::Pattern;
use super::uri::Uri;
use crate::spark::semantics::kernel::{Call, refusal, spark_error};

fn invalid(class: &str, text: &str, or_null: bool) -> Result<Option<String>> {
    if or_null {
        return Ok(None);
    }
    Err(spark_error(class, format!("'{text}' is malformed. The try_ function gives NULL for it.")))
}

pub(super) fn parse(call: &Call, or_null: bool) -> Result<ArrayRef> {
    let (url, part, key) = (texts(call, 0)?, texts(call, 1)?, texts(call, 2)?);
    let has_key = call.arguments.len() > 2;
    each_or_null(call, |row| {
        let (url, part) = (url.at(row), part.at(row));
        if has_key && part != "QUERY" {
            return Ok(None);
        }
        let Some(uri) = Uri::parse(url) else { return invalid("INVALID_URL", url, or_null) };
        let found = match (part, uri.path, uri.query) {
            ("PROTOCOL", ..) => uri.scheme,
            ("AUTHORITY", ..) => uri.authority,
            ("USERINFO", ..) => uri.user,
            ("HOST", ..) => uri.host,
            ("FILE", Some(path), Some(query)) => return Ok(Some(format!("{path}?{query}"))),
            ("PATH" | "FILE", path, _) => path,
            ("QUERY", _, Some(query)) if has_key => parameter(query, key.at(row))?,
            ("QUERY", _, query) => query,
            ("REF", ..) => uri.fragment,
            _ => None,
        };
        Ok(found.map(str::to_owned))
    })
}

/// Spark puts the key in a regular expression as it is.
fn parameter<'q>(query: &'q str, key: &str) -> Result<Option<&'q str>> {
    let pattern = Pattern::get(&format!("(&|^){key}=([^&]*)"))?;
    let found = pattern.regex(query)?.captures(query);
    Ok(found.and_then(|it| it.get(2)).map(|it| it.as_str()))
}

pub(super) fn decode(call: &Call, or_null: bool) -> Result<ArrayRef> {
    let text = texts(call, 0)?;
    each_or_null(call, |row| {
        let text = text.at(row);
        let refused = || refusal(format!("Decoding the URL '{text}'"), "");
        for escape in text.split('%').skip(1) {
            if !escape.get(..2).is_some_and(|it| it.bytes().all(|it| it.is_ascii_hexdigit())) {
                // Java reads a number there, which may have a sign or digits of other scripts.
                let is_odd = escape.starts_with(['+', '-'])
                    || escape.chars().take(2).any(|it| !it.is_ascii());
                return if is_odd {
                    Err(refused())
                } else {
                    invalid("CANNOT_DECODE_URL", text, or_null)
                };
            }
        }
        let bytes: Vec<u8> =
            percent_encoding::percent_decode_str(&text.replace('+', " ")).collect();
        // Java puts one mark for an encoded surrogate, and Rust one for each byte.
        if bytes.windows(2).any(|it| matches!(it, [0xed, 0xa0..=0xbf])) {
            return Err(refused());
        }
        Ok(Some(String::from_utf8_lossy(&bytes).into_owned()))
    })
}
