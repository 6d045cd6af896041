//! The command line. Its doc comments are the help text, and the completions and manual pages are generated from it.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;

const CHAIN: &str = "A preset, or effects each followed by its settings: stereowiden rho=0.6";

const DEVICE: &str = "Use the chain of this device, as NAME or NAME:PORT, instead of the default device's";

const EXAMPLES: &str = "\
Examples:
  stereofield enable wide
  stereofield listen-on headphones
  stereofield set wide.width=80%
  stereofield disable
  stereofield process in.flac out.flac stereowiden rho=0.6";

const LICENCES: &str = "\
The code is under the MIT licence, and the voice network's weights are under CC BY-SA 4.0.
Their credits are in CREDITS.md, which is installed in share/doc/stereofield.";

/// Real-time stereo-image processing for files, and for everything the computer plays
#[derive(Parser)]
#[command(name = "stereofield", version, after_help = format!("{EXAMPLES}\n\n{LICENCES}"))]
pub enum Arguments {
    /// Process a file
    Process {
        /// Any file that FFmpeg decodes, or - for standard input
        input: PathBuf,
        /// The file to write. Its extension sets the format: wav, flac, aiff, ogg, opus, mp3, m4a, mkv, mp4 or webm. - is standard output
        output: PathBuf,
        #[arg(required = true, help = CHAIN)]
        chain: Vec<String>,
        /// Also write what the chain takes away, such as the voice that karaoke removes
        #[arg(long, value_name = "FILE")]
        rest: Option<PathBuf>,
        #[command(flatten)]
        options: FileOptions,
    },
    /// Process many files and folders, on every core
    Batch {
        /// The folder to write to
        #[arg(long, value_name = "DIR")]
        into: PathBuf,
        /// A preset, or effects and their settings in one pair of quotes: "stereowiden rho=0.6"
        #[arg(long)]
        chain: String,
        /// Folders are searched for sound and video, at any depth
        #[arg(required = true, value_name = "FILE-OR-FOLDER")]
        inputs: Vec<PathBuf>,
        /// Also write what the chain takes away, as in song-backing.flac and song-voice.flac
        #[arg(long)]
        rest: bool,
        #[command(flatten)]
        options: FileOptions,
    },
    /// Play a file through a chain
    Play {
        /// Any file that FFmpeg decodes
        input: PathBuf,
        #[arg(required = true, help = CHAIN)]
        chain: Vec<String>,
    },
    /// Find where a file's sources lie, and measure its stereo image
    Analyze {
        /// Any file that FFmpeg decodes
        input: PathBuf,
        /// Also write one sheet of plots of the whole file
        #[arg(long, value_name = "FILE")]
        png: Option<PathBuf>,
        /// Print JSON, for scripts
        #[arg(long)]
        json: bool,
    },
    #[command(flatten)]
    System(System),
    /// Show the presets and effects, or one effect's settings
    List {
        /// The effect whose settings to show
        effect: Option<String>,
    },
    /// Print a chain as a PipeWire filter-chain file
    Config {
        /// Use the LV2 plugins instead of LADSPA
        #[arg(long)]
        lv2: bool,
        /// The input layout; by default 7.1 for virtualsurround, and otherwise stereo
        #[arg(long, value_enum)]
        layout: Option<Channels>,
        #[arg(required = true, help = CHAIN)]
        chain: Vec<String>,
    },
    /// Print a shell's completion script
    Completions { shell: Shell },
    /// Write the manual pages, the completions, the user unit and the LV2 description, for installation
    #[command(hide = true)]
    Generate {
        directory: PathBuf,
        /// Where the command will be installed
        command: PathBuf,
    },
}

// These are the output options of `process` and `batch`. A doc comment here would replace their help.
#[derive(Args)]
pub struct FileOptions {
    /// The format to write, whatever the name: wav, flac, aiff, ogg, opus, mp3, m4a, mkv, mp4 or webm
    #[arg(long)]
    format: Option<String>,
    /// A lossy encoder's rate, in kbit/s
    #[arg(long, value_name = "KBIT/S", value_parser = kbps)]
    quality: Option<u32>,
    /// A video's sound track to process, counted from 1, or its language
    #[arg(long, value_name = "NUMBER-OR-LANGUAGE")]
    track: Option<String>,
    /// Add the processed sound to a video as a new default track, beside the old one
    #[arg(long)]
    keep_original: bool,
    /// Keep no backup of a file that is replaced, and redo a batch's finished files
    #[arg(long)]
    force: bool,
}

impl From<FileOptions> for stereofield_files::Options {
    fn from(FileOptions { format, quality, track, keep_original, force }: FileOptions) -> Self {
        Self { format, kbps: quality, track, keeps_original: keep_original, force, writes_rest: false }
    }
}

fn kbps(text: &str) -> Result<u32, &'static str> {
    text.trim_end_matches(['k', 'K']).parse().map_err(|_| "it takes a rate in kbit/s, such as 192")
}

/// The commands for system-wide playback.
#[derive(Subcommand)]
pub enum System {
    /// Play everything through a chain, now and after the next login; without one, the saved chain
    ///
    /// The chain `nothing` leaves only the output profile that `listen-on` has set.
    Enable {
        #[arg(help = CHAIN)]
        chain: Vec<String>,
        /// Set only this device's chain, as NAME or NAME:PORT. Without a chain, the device returns to the general one
        #[arg(long, value_name = "NAME")]
        device: Option<String>,
    },
    /// Set the output profile, which is what you listen on. It is stored for the device, and follows any enabled chain
    ListenOn {
        /// loudspeakers, headphones, cinema, laptop or surround, and any settings: cinema room=0.5. `headphoneeq file=FILE` may follow, or stand alone
        #[arg(required = true)]
        profile: Vec<String>,
        /// Set it for this device, as NAME or NAME:PORT, instead of the device and port in use
        #[arg(long, value_name = "NAME")]
        device: Option<String>,
    },
    /// Change settings while playing, and remember them
    Set {
        /// For example wide.width=80%, or stereowiden.rho=0.8
        #[arg(required = true, value_name = "EFFECT.NAME=VALUE")]
        settings: Vec<String>,
        #[arg(long, value_name = "NAME", help = DEVICE)]
        device: Option<String>,
    },
    /// Show the running chain, its values, its latency and the device
    Status {
        #[arg(long, value_name = "NAME", help = DEVICE)]
        device: Option<String>,
        /// Also show the values that are at their defaults, which are hidden on a terminal
        #[arg(long)]
        all: bool,
        /// Print JSON, for scripts
        #[arg(long)]
        json: bool,
        /// Print what a bug report needs: versions, devices, streams, links and the latest decisions
        #[arg(long, conflicts_with_all = ["all", "json"])]
        report: bool,
    },
    /// Stop the engine, and restore unprocessed playback
    Disable {
        /// Only take the effects off this device, as NAME or NAME:PORT
        #[arg(long, value_name = "NAME")]
        device: Option<String>,
    },
    /// Fade the effects off or on, and print the new state
    Toggle,
    /// Show the devices, their ports and their chains
    Devices,
    /// Show what is playing, and whether it is processed
    Apps,
    /// Leave a program's sound alone
    Exclude {
        /// The program's name or binary, as `apps` shows them
        app: String,
    },
    /// Process a program's sound, even if it was excluded or is a call or a microphone
    Include {
        /// The program's name or binary, as `apps` shows them
        app: String,
    },
    /// Save the running chain as a preset of your own
    Save {
        name: String,
        #[arg(long, value_name = "NAME", help = DEVICE)]
        device: Option<String>,
    },
    /// Run the engine in the foreground, as `enable` does in the background
    Run,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Channels {
    Stereo = 2,
    #[value(name = "5.1")]
    Surround51 = 6,
    #[value(name = "7.1")]
    Surround71 = 8,
}
