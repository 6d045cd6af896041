# Sourced by the examples. Each takes IN, any file that GStreamer decodes, and OUT, a new WAV file.
# shellcheck shell=bash
set -euo pipefail

if (($# != 2)); then
    echo "usage: $0 IN OUT.wav" >&2
    exit 2
fi
input=$1 output=$2
[[ -f $input ]] || { echo "$0: there is no file $input" >&2; exit 1; }
[[ ! -e $output ]] || { echo "$0: $output exists already" >&2; exit 1; }

plugin=()
# Not with --exists, which wants a plugin's version to be at least GStreamer's own.
if ! gst-inspect-1.0 stereowiden &>/dev/null; then
    built=${CARGO_TARGET_DIR:-$(dirname "$0")/../target}/release/libgststereofield.so
    [[ -f $built ]] || { echo "$0: the plugin is not installed; cargo build --release makes it" >&2; exit 1; }
    plugin=("--gst-plugin-load=$built")
fi

# Runs the input through the given elements. The files are passed as open descriptors, since
# gst-launch would read their names as pipeline syntax.
through() {
    gst-launch-1.0 -q "${plugin[@]}" filesrc location=/dev/fd/3 ! decodebin ! audioconvert ! "$@" \
        ! audioconvert ! wavenc ! filesink location=/dev/fd/4 3<"$input" 4>"$output" ||
        { rm -f -- "$output"; exit 1; }
}
