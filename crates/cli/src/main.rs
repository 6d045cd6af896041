//! The `stereofield` command. It parses its arguments, calls the library crates and prints the result.

mod analysis;
mod arguments;
mod generate;
mod listing;
#[cfg(feature = "pipewire")]
mod status;
#[cfg(feature = "pipewire")]
mod system;
mod terminal;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Parser;
use stereofield_dsp::{Layout, effects};
use stereofield_files as files;
use stereofield_plugins::filter_chain::{Plugins, configuration, usual_input};
use stereofield_settings::{make_paths_absolute, parse_chain};

use arguments::Arguments;
use terminal::{batch_progress, file_progress, warn};

fn main() -> ExitCode {
    let Err(error) = execute(Arguments::parse()).and_then(|text| print(&text)) else {
        return ExitCode::SUCCESS;
    };
    eprintln!("stereofield: {error:#}");
    #[cfg(feature = "pipewire")]
    if error.is::<stereofield_desktop::BadSettings>() {
        return ExitCode::from(stereofield_desktop::BAD_SETTINGS_STATUS);
    }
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
        Arguments::Process { input, output, chain, rest, options } => {
            let chain = parse_chain(chain)?;
            warn(files::process(
                &input,
                &output,
                rest.as_deref(),
                &chain,
                &options.into(),
                file_progress()?,
            )?);
        }
        Arguments::Batch { into, chain, inputs, rest, options } => {
            let chain = parse_chain([chain])?;
            let options = files::Options { writes_rest: rest, ..options.into() };
            let report = files::batch::run(&inputs, &into, &chain, &options, batch_progress()?)?;
            for error in &report.failures {
                eprintln!("stereofield: {error:#}");
            }
            let counts = format!("{} processed, {} skipped as finished", report.processed, report.skipped);
            ensure!(report.failures.is_empty(), "{counts}, {} failed", report.failures.len());
            return Ok(counts + "\n");
        }
        Arguments::Play { input, chain } => {
            warn(files::play(&input, &parse_chain(chain)?, file_progress()?)?);
        }
        Arguments::Analyze { input, png, json } => {
            let analysis = files::analyze(&input, png.as_deref(), file_progress()?)?;
            warn(&analysis.warnings);
            return Ok(if json { analysis::json(&analysis) } else { analysis::text(&analysis) });
        }
        #[cfg(feature = "pipewire")]
        Arguments::System(command) => return system::execute(command),
        #[cfg(not(feature = "pipewire"))]
        Arguments::System(_) => anyhow::bail!(
            "this stereofield was built without its \"pipewire\" feature, so it only processes files"
        ),
        Arguments::List { effect: None } => return Ok(listing::catalogue()),
        Arguments::List { effect: Some(name) } => return Ok(listing::settings(effects::find(&name)?)),
        Arguments::Config { lv2, layout, chain } => {
            let plugins = if lv2 { Plugins::Lv2 } else { Plugins::Ladspa };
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
