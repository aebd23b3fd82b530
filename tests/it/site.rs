//! A `Session` beside a folder of its own.

use std::fs;
use std::path::PathBuf;

use datafusion_hll::Session;
use datafusion_hll::session::SessionError;
use tempfile::TempDir;

use crate::support::cells;

/// In its statements, `@` stands for the folder.
pub struct Site {
    pub session: Session,
    folder: TempDir,
}

impl Site {
    pub fn new() -> Self {
        Self::of(Session::builder().partitions(1).build().unwrap())
    }

    pub fn of(session: Session) -> Self {
        Self { session, folder: TempDir::new().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Writes a query's rows to a Parquet file, whatever its name.
    pub async fn store(&self, name: &str, query: &str) {
        self.rows(&format!("COPY ({query}) TO '@/.new.parquet'")).await;
        self.write(name, fs::read(self.path(".new.parquet")).unwrap());
    }

    pub fn located(&self, text: &str) -> String {
        text.replace("@/", &format!("{}/", self.folder.path().display()))
    }

    /// The rows of the last statement, as in `1,a 2,b`.
    pub async fn try_rows(&self, sql: &str) -> Result<String, SessionError> {
        let batches = self.session.sql(&self.located(sql)).await?.collect().await?;
        Ok(cells(&batches).iter().map(|row| row.join(",")).collect::<Vec<_>>().join(" "))
    }

    pub async fn rows(&self, sql: &str) -> String {
        self.try_rows(sql).await.unwrap_or_else(|error| panic!("{sql}: {error}"))
    }

    pub async fn refuses(&self, sql: &str, words: &[&str]) -> SessionError {
        let error = self.try_rows(sql).await.expect_err(sql);
        for word in words {
            assert!(error.to_string().contains(word), "{sql}: no {word:?} in {error}");
        }
        error
    }
}
