//! The `stereofield` command: reads its arguments, calls the library, and prints.

mod arguments;
mod batch;
mod findings;
mod listing;
#[cfg(feature = "pipewire")]
mod status;
#[cfg_attr(not(feature = "pipewire"), path = "no_system.rs")]
mod system;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stereofield_dsp::{Layout, effects};
use stereofield_files::{self as files, Progress};
use stereofield_plugins::filter_chain::{Plugins, configuration, usual_input};
use stereofield_settings::{make_paths_absolute, parse_chain};

use arguments::Arguments;

fn main() -> ExitCode {
    let printed =
        execute(Arguments::parse()).and_then(|text| match io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => Ok(written?),
        });
    let Err(error) = printed else { return ExitCode::SUCCESS };
    eprintln!("stereofield: {error:#}");
    ExitCode::from(if error.is::<files::Interrupted>() { 130 } else { 1 })
}

/// Returns what is to be printed.
fn execute(arguments: Arguments) -> Result<String> {
    match arguments {
        Arguments::Process { input, output, chain, options } => {
            let chain = parse_chain(chain)?;
            let outcome = files::process(&input, &output, &chain, &options.into(), progress_bar()?)?;
            outcome.warnings.iter().for_each(|warning| eprintln!("stereofield: warning: {warning}"));
        }
        Arguments::Batch { into, chain, inputs, options } => {
            return batch::run(&inputs, &into, &parse_chain([chain])?, &options.into());
        }
        Arguments::Play { input, chain } => {
            let outcome = files::play(&input, &parse_chain(chain)?, progress_bar()?)?;
            outcome.warnings.iter().for_each(|warning| eprintln!("stereofield: warning: {warning}"));
        }
        Arguments::Analyze { input, png, json } => {
            let analysis = files::analyze(&input, png.as_deref(), progress_bar()?)?;
            analysis.warnings.iter().for_each(|warning| eprintln!("stereofield: warning: {warning}"));
            return Ok(if json { findings::json(&analysis) } else { findings::text(&analysis) });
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
        Arguments::Completions { shell } => return Ok(arguments::completions(shell)),
        Arguments::Generate { directory, command } => arguments::generate(&directory, command)?,
    }
    Ok(String::new())
}

/// Draws only on a terminal.
fn progress_bar() -> Result<impl FnMut(Progress)> {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}")?;
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    Ok(move |Progress { position, duration }| {
        duration.inspect(|duration| bar.set_length(duration.as_millis() as u64));
        bar.set_position(position.as_millis() as u64);
        bar.set_message(format!("{}:{:02}", position.as_secs() / 60, position.as_secs() % 60));
    })
}
