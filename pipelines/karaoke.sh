#!/bin/bash
# Removes a centred voice. The band stays in stereo, and the bass is left alone.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through panselect mode=suppress limiter=true
