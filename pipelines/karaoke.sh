#!/bin/bash
# Turns the singing down. The band stays in stereo, and the bass is left alone.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through panselect mode=suppress method=voice low-freq=70 high-freq=0
