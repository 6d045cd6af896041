#!/bin/bash
# Makes a 5.1 file.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through stereoupmix limiter=true ! audio/x-raw,channels=6
