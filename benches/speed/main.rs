//! `cargo bench`: our speed and memory, as ratios to a peer in the same run.
//!
//! Words after `--` choose sections, and then rows: `cargo bench -- queries strings`.

mod data;
mod kernels;
mod memory;
mod peer;
mod peer_theta;
mod queries;

use std::process::Command;
use std::time::{Duration, Instant};

use datafusion::error::Result;
use datafusion_hll::core::kernel_name;

const SECTIONS: [&str; 5] = ["queries", "stored", "scaling", "memory", "kernels"];

#[tokio::main(worker_threads = 2)]
async fn main() -> Result<()> {
    let words: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let (section, rest) = match &words[..] {
        [section, rest @ ..] => (Some(section.as_str()), rest.join(" ")),
        [] => (None, String::new()),
    };
    match section {
        Some(kernels::CHILD) => return kernels::measure(&rest).await,
        Some(memory::CHILD) => return memory::measure(&rest).await,
        _ => println!("{}, kernel {}", cpu(), kernel_name()),
    }
    for name in SECTIONS.into_iter().filter(|name| section.is_none_or(|chosen| chosen == *name)) {
        println!();
        match name {
            "queries" => queries::counting(&rest).await?,
            "stored" => queries::stored().await?,
            "scaling" => queries::scaling().await?,
            "memory" => memory::report()?,
            _ => kernels::report()?,
        }
    }
    Ok(())
}

fn cpu() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    name.map_or(std::env::consts::ARCH, |(_, name)| name).to_owned()
}

/// This program again, for what must be measured in a process of its own.
fn child(section: &str, argument: &str) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args([section, argument]);
    Ok(command)
}

/// The median milliseconds of each of `contenders`. They take turns, so that a slow moment of the
/// machine slows them all.
async fn race(
    contenders: usize,
    mut run: impl AsyncFnMut(usize) -> Result<()>,
) -> Result<Vec<f64>> {
    let (mut times, start) = (vec![Vec::new(); contenders], Instant::now());
    while times[0].len() < 5 || start.elapsed() < Duration::from_secs(2) {
        for (contender, times) in times.iter_mut().enumerate() {
            let start = Instant::now();
            run(contender).await?;
            times.push(start.elapsed());
        }
    }
    let median = |mut times: Vec<Duration>| {
        times.sort();
        times[times.len() / 2].as_secs_f64() * 1e3
    };
    Ok(times.into_iter().map(median).collect())
}
