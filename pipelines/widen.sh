#!/bin/bash
# Widens a mix.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through stereowiden rho=0.6
