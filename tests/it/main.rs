mod cli;
mod files;
