//! The `stereofield` command. It parses its arguments, calls the library crates and prints the result.

mod analysis;
mod arguments;
mod batch;
mod generate;
mod listing;
#[cfg(feature = "pipewire")]
mod status;
#[cfg_attr(not(feature = "pipewire"), path = "no_system.rs")]
mod system;
mod terminal;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use stereofield_dsp::{Layout, effects};
use stereofield_files as files;
use stereofield_plugins::filter_chain::{Plugins, configuration, usual_input};
use stereofield_settings::{make_paths_absolute, parse_chain};

use arguments::Arguments;
use terminal::{file_progress, warn};

fn main() -> ExitCode {
    let Err(error) = execute(Arguments::parse()).and_then(|text| print(&text)) else {
        return ExitCode::SUCCESS;
    };
    eprintln!("stereofield: {error:#}");
    ExitCode::from(if error.is::<files::Interrupted>() { 130 } else { 1 })
}

fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => Ok(written?),
    }
}

/// Runs a command, and returns the text for standard output.
fn execute(arguments: Arguments) -> Result<String> {
    match arguments {
        Arguments::Process { input, output, chain, options } => {
            let chain = parse_chain(chain)?;
            warn(files::process(&input, &output, &chain, &options.into(), file_progress()?)?);
        }
        Arguments::Batch { into, chain, inputs, options } => {
            return batch::run(&inputs, &into, &parse_chain([chain])?, &options.into());
        }
        Arguments::Play { input, chain } => {
            warn(files::play(&input, &parse_chain(chain)?, file_progress()?)?);
        }
        Arguments::Analyze { input, png, json } => {
            let analysis = files::analyze(&input, png.as_deref(), file_progress()?)?;
            warn(&analysis.warnings);
            return Ok(if json { analysis::json(&analysis) } else { analysis::text(&analysis) });
        }
        Arguments::System(command) => return system::execute(command),
        Arguments::List { effect: None } => return Ok(listing::catalogue()),
        Arguments::List { effect: Some(name) } => return Ok(listing::settings(effects::find(&name)?)),
        Arguments::Config { lv2, layout, chain } => {
            let plugins = if lv2 { Plugins::Lv2 } else { Plugins::Ladspa("stereofield") };
            let mut chain = parse_chain(chain)?;
            make_paths_absolute(&mut chain)?;
            let input =
                layout.map_or(usual_input(chain.effects()), |layout| Layout::standard(layout as usize));
            return configuration(chain.effects(), plugins, input);
        }
        Arguments::Completions { shell } => return Ok(generate::completions(shell)),
        Arguments::Generate { directory, command } => generate::write_all(&directory, command)?,
    }
    Ok(String::new())
}
