#!/bin/bash
# Turns the singing down and widens the rest, in one element and with the delay of one effect.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through stereochain chain="karaoke wide" stereowiden::rho=0.8
