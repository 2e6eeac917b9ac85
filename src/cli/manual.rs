//! Manual pages and shell completions, made from the command line's own definition.

use super::CliArguments;
use crate::{Error, formats::file};
use clap::CommandFactory;
use clap_complete::Shell;
use std::path::Path;

pub fn print_completions(shell: Shell) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CliArguments::command(), "pianola", &mut script);
    super::print_as_is(String::from_utf8_lossy(&script).trim_end())
}

pub fn write_pages(folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(CliArguments::command(), folder))
        .map_err(|error| file::explain(folder, &error))
}
