#!/bin/bash
# Makes a 5.1 file, with the voice in the centre.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through stereoupmix method=voice ! audio/x-raw,channels=6
