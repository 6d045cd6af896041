#!/bin/bash
# Makes stereo from a mono recording, on one channel or two. Real stereo is left as it is.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through mono2stereo width=0.4 focus=voice focus-smoothing=1
