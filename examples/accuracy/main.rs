//! The accuracy study of `docs/accuracy.md`. `plot.py`, in this folder, runs it and draws it.
//!
//! It prints CSV tables, each after a line with its name and before a blank line. The results
//! depend on the seeds alone, not on the CPU or the number of threads.

mod bounds;
mod counts;
mod overlap;
mod stored;
mod trials;

#[cfg(test)]
mod tests;

use datafusion::error::Result;
use datafusion_hll::core::hll::LgK;

use counts::{Approx, Estimator};
use overlap::Sets;
use trials::Errors;

#[tokio::main]
async fn main() -> Result<()> {
    print_cardinalities();
    print_precisions().await?;
    print_relative_sds();
    print_bounds().await?;
    print_overlaps().await
}

fn precision(lg_k: u8) -> LgK {
    LgK::new(lg_k).expect("the study uses valid precisions")
}

/// A size at which the error has levelled off, and as many trials as there is time for.
fn settled(registers: usize) -> (usize, usize) {
    let size = 32 * registers;
    (size, (600_000_000 / size).clamp(30, 4000))
}

fn print_cardinalities() {
    let mut sizes: Vec<_> =
        (0..=48).map(|step| 10_f64.powf(f64::from(step) / 6.0).round() as usize).collect();
    sizes.dedup();
    let trials_at = |size: usize| match size {
        0..=1_000_000 => 2000,
        1_000_001..=10_000_000 => 400,
        _ => 60,
    };
    println!("cardinality\nestimator,size,trials,bias,rms,theory");
    for point in counts::curve(LgK::DEFAULT, &sizes, trials_at) {
        let Errors { trials, bias, rms } = point.errors;
        println!(
            "{},{},{trials},{bias},{rms},{}",
            point.estimator.name(),
            point.size,
            point.theory
        );
    }
}

async fn print_precisions() -> Result<()> {
    println!(
        "\nprecision\nlg_k,trials,bytes,compact_bytes,single,single_theory,merged,merged_theory"
    );
    for lg_k in [4, 6, 8, 10, 12, 14, 16, 18, 21] {
        let registers = 1_usize << lg_k;
        let (size, trials) = settled(registers);
        let pairs = counts::single_and_merged(precision(lg_k), size, trials);
        let expressions = [
            "hll_sketch_estimate(a)",
            "hll_sketch_estimate(b)",
            "get_field(hll_sketch_describe(hll_sketch_compact(b)), 'size_bytes')",
        ];
        let [single, merged, compact_bytes] = stored::evaluate(&pairs, expressions).await?;
        println!(
            "{lg_k},{trials},{},{},{},{},{},{}",
            pairs[0][0].len(),
            trials::mean(compact_bytes),
            Errors::of(single, size).rms,
            Estimator::Single.theory(registers),
            Errors::of(merged, size).rms,
            Estimator::Merged.theory(registers),
        );
    }
    Ok(())
}

fn print_relative_sds() {
    println!("\nrelative_sd\nrelative_sd,registers,trials,rms,theory");
    for relative_sd in [0.2, 0.1, 0.05, 0.02, 0.01, 0.005] {
        let approx = Approx { relative_sd };
        let registers = approx.registers();
        let (size, trials) = settled(registers);
        let (rms, theory) = (approx.errors(size, trials).rms, Estimator::Approx.theory(registers));
        println!("{relative_sd},{registers},{trials},{rms},{theory}");
    }
}

async fn print_bounds() -> Result<()> {
    const TRIALS: usize = 4000;
    println!("\nbounds\nlg_k,size,trials,single_1,single_2,single_3,merged_1,merged_2,merged_3");
    for (lg_k, size) in [
        (4, 10_000),
        (8, 10_000),
        (12, 100),
        (12, 2000),
        (12, 10_000),
        (12, 100_000),
        (14, 200_000),
    ] {
        let shares = bounds::coverage(precision(lg_k), size, TRIALS).await?;
        let shares: Vec<_> = shares.as_flattened().iter().map(f64::to_string).collect();
        println!("{lg_k},{size},{TRIALS},{}", shares.join(","));
    }
    Ok(())
}

async fn print_overlaps() -> Result<()> {
    const TRIALS: usize = 1000;
    println!(
        "\noverlap\nonly_a,only_b,both,sketches,trials,\
         intersection,intersection_by_union,difference,difference_by_union"
    );
    for (only_a, only_b, both) in [
        (100_000, 100_000, 1_000_000),
        (500_000, 500_000, 500_000),
        (1_000_000, 1_000_000, 100_000),
        (1_000_000, 1_000_000, 10_000),
        (10_000, 10_000, 1_000_000),
        (10_000, 1_000_000, 10_000),
        (500, 1_000_000, 500),
    ] {
        let outcomes = overlap::errors(Sets { only_a, only_b, both }, TRIALS).await?;
        for (sketches, errors) in ["single", "merged"].into_iter().zip(outcomes) {
            println!(
                "{only_a},{only_b},{both},{sketches},{TRIALS},{},{},{},{}",
                errors.intersection.rms,
                errors.intersection_by_union.rms,
                errors.difference.rms,
                errors.difference_by_union.rms,
            );
        }
    }
    Ok(())
}
