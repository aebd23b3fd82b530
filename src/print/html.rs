//! An HTML table, for a notebook. Every name and value stays text.

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;
use datafusion::error::Result;

use super::escape::escaped;
use super::table::formatter;

/// Jupyter would otherwise typeset what stands between two dollar signs.
const START: &str = "<table class=\"tex2jax_ignore mathjax_ignore\">";

pub fn draw(schema: &Schema, batches: &[RecordBatch]) -> Result<String> {
    let names: String = schema.fields().iter().map(|field| cell("th", field.name())).collect();
    let mut html = format!("{START}\n<thead><tr>{names}</tr></thead>\n<tbody>\n");
    for batch in batches {
        let columns = batch.columns().iter().map(|column| formatter(column));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        for row in 0..batch.num_rows() {
            let cells = columns.iter().map(|column| cell("td", &column.value(row).to_string()));
            html += &format!("<tr>{}</tr>\n", cells.collect::<String>());
        }
    }
    Ok(html + "</tbody>\n</table>\n")
}

fn cell(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", html_escape::encode_quoted_attribute(&escaped(text)))
}
