//! Bounded waits for a cluster that may still be starting. Ballista's own have no bound.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use crate::Result;
use crate::address::Address;

const RETRY_AFTER: Duration = Duration::from_millis(100);
const REPLY_WITHIN: Duration = Duration::from_secs(5);

/// Waits until the scheduler answers.
pub async fn wait_for_scheduler(scheduler: &Address, patience: Duration) -> Result<()> {
    wait_for(scheduler, "/healthz", patience, "it is not healthy").await
}

/// Waits until the scheduler has an executor, without which a query would stay queued for ever.
pub async fn wait_for_executor(scheduler: &Address, patience: Duration) -> Result<()> {
    let hint = "it has no executors; start one with `hll-ballista executor`";
    wait_for(scheduler, "/readyz", patience, hint).await
}

async fn wait_for(scheduler: &Address, path: &str, patience: Duration, hint: &str) -> Result<()> {
    let start = Instant::now();
    loop {
        // This blocks, but nothing else is running yet.
        let reason = match answers_ok(scheduler, path) {
            Ok(true) => return Ok(()),
            Ok(false) => hint.to_owned(),
            Err(error) => error.to_string(),
        };
        if start.elapsed() >= patience {
            return Err(format!("cannot use the scheduler at {scheduler}: {reason}").into());
        }
        tokio::time::sleep(RETRY_AFTER).await;
    }
}

/// Asks one of the HTTP health endpoints that share the scheduler's port.
fn answers_ok(scheduler: &Address, path: &str) -> io::Result<bool> {
    let mut stream = open(scheduler)?;
    stream.set_read_timeout(Some(REPLY_WITHIN))?;
    let request = format!("GET {path} HTTP/1.1\r\nHost: {scheduler}\r\nConnection: close\r\n\r\n");
    stream.write_all(request.as_bytes())?;

    let mut status = String::new();
    BufReader::new(stream).read_line(&mut status)?;
    match status.split(' ').nth(1) {
        Some("200") => Ok(true),
        Some("503") => Ok(false),
        _ => Err(io::Error::other("it does not answer as Ballista does")),
    }
}

/// Tries each address of the host: `localhost` often has one that nobody listens on.
fn open(scheduler: &Address) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("the host has no address");
    for address in scheduler.to_string().to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, REPLY_WITHIN) {
            Ok(stream) => return Ok(stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
