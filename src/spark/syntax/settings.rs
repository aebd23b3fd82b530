//! `SET` of Spark's settings. Its value is raw text, so it is read from the tokens.

use datafusion::arrow::array::timezone::Tz;
use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use super::tokens::keyword;
use crate::spark::semantics::kernel::refusal;

const TIME_ZONE: &str = "spark.sql.session.timeZone";
const OVERWRITE_MODE: &str = "spark.sql.sources.partitionOverwriteMode";

/// Settings that change answers, each with the one value that we follow.
const FOLLOWED: &[(&str, &str)] = &[
    ("spark.sql.ansi.doubleQuotedIdentifiers", "false"),
    ("spark.sql.ansi.enabled", "true"),
    ("spark.sql.caseSensitive", "false"),
    ("spark.sql.crossJoin.enabled", "true"),
    ("spark.sql.decimalOperations.allowPrecisionLoss", "true"),
    ("spark.sql.files.ignoreCorruptFiles", "false"),
    ("spark.sql.files.ignoreMissingFiles", "false"),
    ("spark.sql.groupByAliases", "true"),
    ("spark.sql.groupByOrdinal", "true"),
    ("spark.sql.legacy.timeParserPolicy", "CORRECTED"),
    ("spark.sql.mapKeyDedupPolicy", "EXCEPTION"),
    ("spark.sql.orderByOrdinal", "true"),
    ("spark.sql.parquet.binaryAsString", "false"),
    ("spark.sql.parser.escapedStringLiterals", "false"),
    ("spark.sql.sources.partitionColumnTypeInference.enabled", "true"),
    ("spark.sql.timestampType", "TIMESTAMP_LTZ"),
    ("spark.sql.variable.substitute", "true"),
];

/// How the names start of the settings that change no answer.
const TUNING: &[&str] = &[
    "hive.exec.dynamic.partition",
    "hive.exec.max.dynamic.partitions",
    "mapred.reduce.tasks",
    "mapreduce.job.reduces",
    "spark.app.name",
    "spark.databricks.delta.autoCompact.",
    "spark.databricks.delta.optimizeWrite.",
    "spark.databricks.io.cache.",
    "spark.default.parallelism",
    "spark.driver.",
    "spark.dynamicAllocation.",
    "spark.eventLog.",
    "spark.executor.",
    "spark.io.compression.",
    "spark.kryo",
    "spark.kubernetes.",
    "spark.locality.",
    "spark.memory.",
    "spark.network.",
    "spark.scheduler.",
    "spark.serializer",
    "spark.shuffle.",
    "spark.speculation",
    "spark.sql.adaptive.",
    "spark.sql.autoBroadcastJoinThreshold",
    "spark.sql.broadcastTimeout",
    "spark.sql.cbo.",
    "spark.sql.codegen.",
    "spark.sql.exchange.reuse",
    "spark.sql.execution.arrow.",
    "spark.sql.execution.useObjectHashAggregateExec",
    "spark.sql.files.maxPartition",
    "spark.sql.files.maxRecordsPerFile",
    "spark.sql.files.minPartitionNum",
    "spark.sql.files.openCostInBytes",
    "spark.sql.inMemoryColumnarStorage.",
    "spark.sql.join.preferSortMergeJoin",
    "spark.sql.objectHashAggregate.",
    "spark.sql.optimizer.dynamicPartitionPruning.",
    "spark.sql.optimizer.runtime",
    "spark.sql.parquet.aggregatePushdown",
    "spark.sql.parquet.compression.codec",
    "spark.sql.parquet.enableVectorizedReader",
    "spark.sql.parquet.filterPushdown",
    "spark.sql.shuffle.",
    "spark.sql.statistics.",
    "spark.task.",
    "spark.ui.",
    "spark.yarn.",
];

/// If the statement is a `SET` that leaves nothing to do, what the user should be told.
pub(crate) fn passed_over(tokens: &[TokenWithSpan]) -> Option<Vec<String>> {
    let (key, value) = setting(tokens)?;
    if TUNING.iter().any(|start| key.starts_with(start)) {
        return Some(vec![format!(
            "{key} tunes Spark and changes no answer, so it is passed over."
        )]);
    }
    followed(&key)?.eq_ignore_ascii_case(&value).then(Vec::new)
}

/// Turns any other `SET` of Spark's into one of ours, or refuses it.
pub(super) fn respell(tokens: Vec<TokenWithSpan>) -> Result<Vec<TokenWithSpan>> {
    let Some((key, value)) = setting(&tokens) else { return Ok(tokens) };
    match (key.as_str(), value.to_ascii_lowercase().as_str()) {
        (TIME_ZONE, _) if value.parse::<Tz>().is_ok() => {
            Ok(set("datafusion.execution.time_zone", &value))
        }
        (TIME_ZONE, _) => plan_err!(
            "'{value}' cannot be Spark's time zone here. Name a region, such as America/New_York, \
             or an offset, such as +08:00."
        ),
        (OVERWRITE_MODE, mode @ ("static" | "dynamic")) => {
            Ok(set("hll.partition_overwrite_mode", mode))
        }
        (OVERWRITE_MODE, _) => plan_err!("Spark's {key} is static or dynamic, not '{value}'."),
        _ if !key.starts_with("spark.") => Ok(tokens),
        // The value of an unknown setting is left out, since it may be a secret.
        _ => Err(match followed(&key) {
            Some(ours) => {
                refusal(format!("SET {key} = {value}"), &format!("Only {ours} is followed."))
            }
            None => refusal(format!("SET {key}"), "Remove it if the answers do not depend on it."),
        }),
    }
}

fn followed(key: &str) -> Option<&'static str> {
    FOLLOWED.iter().find(|(known, _)| *known == key).map(|(_, value)| *value)
}

/// The key and the value, if the tokens are one `SET` that has both.
fn setting(tokens: &[TokenWithSpan]) -> Option<(String, String)> {
    let is_blank = |token: &&Token| matches!(token, Token::Whitespace(_) | Token::SemiColon);
    let mut tokens = tokens.iter().map(|it| &it.token).skip_while(is_blank);
    if keyword(tokens.next()?) != Keyword::SET {
        return None;
    }
    let words: Vec<&Token> = tokens.by_ref().take_while(|it| **it != Token::SemiColon).collect();
    if !tokens.all(|it| is_blank(&it)) {
        return None;
    }
    let code: Vec<&Token> = words.iter().copied().filter(|it| !is_blank(it)).collect();
    if let [time, zone, value @ ..] = code.as_slice()
        && (keyword(time), keyword(zone)) == (Keyword::TIME, Keyword::ZONE)
    {
        return Some((TIME_ZONE.to_owned(), text(value).trim_start_matches('=').to_owned()));
    }
    let equals = words.iter().position(|it| **it == Token::Eq)?;
    Some((text(&words[..equals]), text(&words[equals + 1..])))
}

/// As it was written, less its quotes and comments.
fn text(tokens: &[&Token]) -> String {
    let piece = |token: &&Token| match token {
        Token::Whitespace(_) => " ".to_owned(),
        Token::SingleQuotedString(text) => text.clone(),
        Token::Word(word) => word.value.clone(),
        other => other.to_string(),
    };
    tokens.iter().map(piece).collect::<String>().trim().to_owned()
}

fn set(key: &str, value: &str) -> Vec<TokenWithSpan> {
    let name = key.split('.').flat_map(|part| [Token::Period, Token::make_word(part, None)]);
    let tokens = [Token::make_keyword("SET")].into_iter().chain(name.skip(1));
    let value = [Token::Eq, Token::SingleQuotedString(value.to_owned())];
    tokens.chain(value).map(TokenWithSpan::wrap).collect()
}
