/* Processes raw stereo floats at 48 kHz, from standard input to standard output: example "karaoke wide" */

#include <stdio.h>
#include <stereofield.h>

int main(int count, char **arguments) {
    stereofield *chain;
    float block[256][2];
    size_t frames;

    if (stereofield_new(count > 1 ? arguments[1] : "wide", 48000, 2, 2, &chain) != STEREOFIELD_OK) {
        fprintf(stderr, "%s\n", stereofield_error());
        return 1;
    }
    /* Any thread may do this, at any time. */
    stereofield_set(chain, "limiter", "true");

    fprintf(stderr, "The sound is %zu frames late.\n", stereofield_latency(chain));
    for (size_t index = 0; index < stereofield_parameter_count(chain); index++) {
        stereofield_parameter parameter;
        stereofield_get_parameter(chain, index, &parameter);
        fprintf(stderr, "%s = %g\n", parameter.name, parameter.value);
    }
    while ((frames = fread(block, sizeof *block, 256, stdin)) > 0) {
        stereofield_process(chain, *block, *block, frames);
        fwrite(block, sizeof *block, frames, stdout);
    }
    stereofield_free(chain);
    return 0;
}
