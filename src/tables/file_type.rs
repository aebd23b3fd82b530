//! What a file holds, going by its name or else by its first bytes.

use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Arrow,
    Parquet,
    Csv,
    /// Differs from CSV only when written: on reading, the text shows its separator.
    Tsv,
    Json,
}

impl Kind {
    /// Whether files of the two kinds can be one table.
    pub fn is_like(self, other: Self) -> bool {
        self.stored_as() == other.stored_as()
    }

    /// What `STORED AS` calls it.
    pub fn stored_as(self) -> &'static str {
        match self {
            Self::Arrow => "ARROW",
            Self::Parquet => "PARQUET",
            Self::Csv | Self::Tsv => "CSV",
            Self::Json => "JSON",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FileType {
    pub kind: Kind,
    pub compression: FileCompressionType,
}

impl FileType {
    pub fn plain(kind: Kind) -> Self {
        Self { kind, compression: FileCompressionType::UNCOMPRESSED }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let (stem, extension) = name.rsplit_once('.')?;
        let compression = match extension {
            "gz" => FileCompressionType::GZIP,
            "bz2" => FileCompressionType::BZIP2,
            "xz" => FileCompressionType::XZ,
            "zst" => FileCompressionType::ZSTD,
            _ => FileCompressionType::UNCOMPRESSED,
        };
        let extension =
            if compression.is_compressed() { stem.rsplit_once('.')?.1 } else { extension };
        let kind = match extension {
            "parquet" if !compression.is_compressed() => Kind::Parquet,
            "arrow" if !compression.is_compressed() => Kind::Arrow,
            "csv" => Kind::Csv,
            "tsv" => Kind::Tsv,
            "json" | "jsonl" | "ndjson" => Kind::Json,
            _ => return None,
        };
        Some(Self { kind, compression })
    }

    pub fn from_first_bytes(bytes: &[u8]) -> Self {
        let kind = match bytes {
            [b'P', b'A', b'R', b'1', ..] => Kind::Parquet,
            _ if bytes.starts_with(b"ARROW1") => Kind::Arrow,
            [b'{', ..] => Kind::Json,
            [b'[', rest @ ..] if rest.trim_ascii_start().starts_with(b"{") => Kind::Json,
            _ => Kind::Csv,
        };
        Self::plain(kind)
    }
}
