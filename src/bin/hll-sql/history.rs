//! Where the prompt's history is kept between runs.

use std::fs::DirBuilder;
use std::path::PathBuf;
use std::{env, io};

/// Makes its folder. rustyline creates the file, for its owner alone, at the first statement.
pub fn file() -> io::Result<PathBuf> {
    let named = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let state = named.or_else(|| Some(env::home_dir()?.join(".local/state")));
    let folder = state.ok_or_else(|| io::Error::other("there is no home folder"))?.join("hll-sql");
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(&folder)?;
    Ok(folder.join("history"))
}
