//! The integration tests, in one binary because each binary links all of DataFusion.

#[cfg(feature = "session")]
mod bitmaps;
#[cfg(feature = "lake")]
mod bucket;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "session")]
mod collations;
#[cfg(feature = "cli")]
mod csv;
#[cfg(feature = "lake")]
mod delta;
#[cfg(feature = "session")]
mod external_tables;
#[cfg(feature = "session")]
mod failed_writes;
#[cfg(feature = "session")]
mod faulty_store;
#[cfg(feature = "cli")]
mod files;
#[cfg(feature = "cli")]
mod folder;
#[cfg(feature = "session")]
mod folders;
#[cfg(feature = "session")]
mod guessed_types;
#[cfg(all(feature = "cli", unix))]
mod interrupt;
#[cfg(feature = "session")]
mod parameters;
#[cfg(feature = "session")]
mod printing;
#[cfg(all(feature = "cli", unix))]
mod prompt;
#[cfg(feature = "cli")]
mod read_ahead;
#[cfg(feature = "session")]
mod readable;
#[cfg(feature = "cli")]
mod recipes;
#[cfg(feature = "session")]
mod round_trips;
#[cfg(feature = "lake")]
mod s3;
#[cfg(feature = "session")]
mod session;
#[cfg(feature = "session")]
mod site;
#[cfg(feature = "cli")]
mod spark_flag;
#[cfg(feature = "session")]
mod spark_sweep;
#[cfg(feature = "cli")]
mod tables;
#[cfg(feature = "views")]
mod views;
#[cfg(feature = "session")]
mod writes;
#[cfg(feature = "session")]
mod writes_that_fit;

mod dataframes;
mod documentation;
mod encodings;
mod function_lists;
mod limits;
mod names;
mod optimizer;
mod partitions;
mod planning;
mod sql_files;
mod support;
