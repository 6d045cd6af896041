#!/bin/bash
# Turns the whole image to the right.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through azimuthresample rotation=0.4
