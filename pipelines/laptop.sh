#!/bin/bash
# Widens the image of loudspeakers 20 cm apart, half a metre away. Their bass is left alone.
# shellcheck source=pipelines/common.bash
source "$(dirname "$0")/common.bash"

through binauralenhance output=speakers center-width=0.2 speaker-spacing=0.2 low-freq=150
