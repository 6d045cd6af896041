#!/bin/bash
# Lifts centred speech by 6 dB, at a latency that keeps lips in sync.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through panselect mode=enhance beta=1 low-freq=150 high-freq=8000 latency-mode=low limiter=true
