#!/bin/bash
# Gives sound at the sides the delay and the shadow of a head, so that both ears hear it.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through binauralenhance output=headphones center-width=0.2
