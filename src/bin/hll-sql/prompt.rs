//! The prompt on a terminal. An error or Ctrl-C ends the statement, not the conversation.

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::failure::Failure;
use crate::interrupt::cancellable;
use crate::script::Script;
use crate::shell::Shell;
use crate::{args, console};

pub async fn converse(shell: &mut Shell) -> Result<(), Failure> {
    let mut editor = DefaultEditor::new().map_err(broken_terminal)?;
    console::note(&format!(
        "hll-sql {}\nEnd each statement with a semicolon. Ctrl-D leaves.",
        args::version()
    ));
    while let Some(script) = read(&mut editor, shell).map_err(broken_terminal)? {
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

/// Reads lines up to a closing semicolon, or nothing if the user leaves.
fn read(editor: &mut DefaultEditor, shell: &Shell) -> rustyline::Result<Option<Script>> {
    let mut text = String::new();
    loop {
        let prompt = if text.is_empty() { "hll> " } else { "...> " };
        match editor.readline(prompt) {
            Ok(line) if text.is_empty() && is_farewell(&line) => return Ok(None),
            Ok(line) => {
                text.push_str(&line);
                if shell.session.split(&text).last().is_none_or(|last| last.is_complete()) {
                    editor.add_history_entry(&text)?;
                    return Ok(Some(Script::from_text(&text)));
                }
                text.push('\n');
            }
            Err(ReadlineError::Interrupted) => text.clear(),
            Err(ReadlineError::Eof) => return Ok(None),
            Err(error) => return Err(error),
        }
    }
}

fn is_farewell(line: &str) -> bool {
    let word = line.trim().trim_end_matches(';').to_ascii_lowercase();
    matches!(word.as_str(), "exit" | "quit" | "\\q")
}

fn broken_terminal(error: ReadlineError) -> Failure {
    Failure::Error(format!("cannot read from the terminal: {error}"))
}
