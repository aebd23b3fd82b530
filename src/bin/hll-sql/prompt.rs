//! The prompt on a terminal. An error or Ctrl-C ends the statement, not the conversation.

use std::fmt::Display;
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Editor};

use crate::completion::Completion;
use crate::failure::Failure;
use crate::interrupt::cancellable;
use crate::script::Script;
use crate::shell::Shell;
use crate::{args, console, history};

const HISTORY_KEPT: usize = 1000;

const HELP: &str = "\
End each statement with a semicolon. It may have several lines.

  SELECT * FROM 'events.parquet';   Read a file, a folder or a pattern
  SHOW TABLES;                      List the tables
  DESCRIBE events;                  List a table's columns
  SHOW FUNCTIONS LIKE 'hll%';       List functions; also try 'theta%', 'bitmap%'
  help hll_sketch_agg               Explain a function, with an example

  Tab          Complete a function, a table or a column
  Up, Ctrl-R   Recall or search earlier statements
  Ctrl-C       Cancel the statement
  Ctrl-D       Leave, as exit and quit do

Results are fitted to the terminal. To see all of each, start with --whole.";

pub async fn converse(shell: &mut Shell) -> Result<(), Failure> {
    let mut prompt = Prompt::new(shell).map_err(broken_terminal)?;
    console::note(&format!(
        "hll-sql {}\nEnd each statement with a semicolon. Type help for more. Ctrl-D leaves.",
        args::version()
    ));
    while let Some(script) = prompt.read(shell).map_err(broken_terminal)? {
        match cancellable(shell.run(&script)).await {
            Ok(()) => {}
            Err(Failure::ClosedPipe) => break,
            Err(Failure::Terminated) => return Err(Failure::Terminated),
            Err(failure) => {
                failure.report();
                shell.settle().await;
            }
        }
    }
    Ok(())
}

struct Prompt {
    editor: Editor<Completion, DefaultHistory>,
    /// Until it proves that it cannot be read or written.
    history_file: Option<PathBuf>,
}

impl Prompt {
    fn new(shell: &Shell) -> rustyline::Result<Self> {
        let config = Config::builder().completion_type(CompletionType::List);
        let mut editor = Editor::with_config(config.max_history_size(HISTORY_KEPT)?.build())?;
        let session = shell.session.clone();
        editor.set_helper(Some(Completion { session, earlier: String::new() }));
        let history_file = history::file().map_err(warn_of_history).ok().filter(|file| {
            !file.exists() || editor.load_history(file).map_err(warn_of_history).is_ok()
        });
        Ok(Self { editor, history_file })
    }

    /// Reads lines up to a closing semicolon, or nothing if the user leaves.
    fn read(&mut self, shell: &Shell) -> rustyline::Result<Option<Script>> {
        let mut text = String::new();
        loop {
            if let Some(completion) = self.editor.helper_mut() {
                completion.earlier.clone_from(&text);
            }
            let line = match self.editor.readline(if text.is_empty() { "hll> " } else { "...> " }) {
                Ok(line) => line,
                Err(ReadlineError::Interrupted) => {
                    text.clear();
                    continue;
                }
                Err(ReadlineError::Eof) => return Ok(None),
                Err(error) => return Err(error),
            };
            let words = line.trim().trim_end_matches(';').to_ascii_lowercase();
            match words.split_whitespace().collect::<Vec<_>>()[..] {
                ["exit" | "quit" | "\\q"] if text.is_empty() => return Ok(None),
                ["help" | "\\?"] if text.is_empty() => console::note(HELP),
                ["help", name] if text.is_empty() => {
                    self.remember(&line)?;
                    let name = name.trim_matches('\'').replace('\'', "''");
                    let describe = format!("DESCRIBE FUNCTION EXTENDED '{name}'");
                    return Ok(Some(Script::from_text(&describe)));
                }
                _ => {
                    text.push_str(&line);
                    if shell.session.split(&text).last().is_none_or(|last| last.is_complete()) {
                        self.remember(&text)?;
                        return Ok(Some(Script::from_text(&text)));
                    }
                    text.push('\n');
                }
            }
        }
    }

    /// It is saved at once, so that it outlives a statement that has to be killed.
    fn remember(&mut self, text: &str) -> rustyline::Result<()> {
        self.editor.add_history_entry(text)?;
        let file = self.history_file.take();
        self.history_file =
            file.filter(|file| self.editor.append_history(file).map_err(warn_of_history).is_ok());
        Ok(())
    }
}

fn warn_of_history(error: impl Display) {
    console::warn(&format!("the history is not kept between runs: {error}"));
}

fn broken_terminal(error: ReadlineError) -> Failure {
    Failure::Error(format!("cannot read from the terminal: {error}"))
}
