#!/bin/bash
# Keeps the clear sound near the centre, and turns the rest down by 20 dB.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through azimuthmask pan-min=-0.15 pan-max=0.15 clarity-min=0.7 outside-gain=0.1
