#!/bin/bash
# Moves whatever is in the centre half-way to the left.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through panselect mode=repan pan=0 target-pan=-0.5
