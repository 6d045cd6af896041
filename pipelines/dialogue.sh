#!/bin/bash
# Lifts speech by 6 dB over music and effects.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through panselect mode=enhance method=speech beta=1 low-freq=70 high-freq=0
