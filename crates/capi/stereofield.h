/* stereofield: real-time stereo-image effects.
 *
 * SPDX-License-Identifier: MIT AND CC-BY-SA-4.0
 * The code is under the MIT licence. The library also holds the voice network's weights, which are under CC BY-SA 4.0.
 * Ship LICENSE, CREDITS.md and sources.tsv, from share/doc/stereofield, with any program that contains it.
 *
 * One thread at a time processes sound. It may be a real-time thread: those calls never allocate, lock or wait.
 * Any other threads may call the rest meanwhile, except stereofield_free. */

#ifndef STEREOFIELD_H
#define STEREOFIELD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct stereofield stereofield;

typedef enum {
    STEREOFIELD_OK = 0,
    /* A null pointer, text that is not UTF-8, an index out of range, or two threads processing at once. */
    STEREOFIELD_MISUSE = 1,
    /* A chain, a value, a rate or a number of channels that cannot be used. Nothing has changed. */
    STEREOFIELD_REFUSED = 2,
    /* An internal error. Free the chain. */
    STEREOFIELD_FAULT = 3
} stereofield_status;

/* Describes one parameter. Its strings live until the chain is freed. */
typedef struct {
    /* The name for stereofield_set, such as "stereowiden.rho". An effect's second instance is "stereowiden:2.rho". */
    const char *name;
    const char *help;
    const char *unit;
    /* The allowed values in words. For a choice, its names in the order of their numbers. */
    const char *expected;
    /* A switch is 0 or 1, and a choice is its index. All are 0 for text. */
    double minimum, maximum, default_value, value;
} stereofield_parameter;

/* Returns why this thread's last call failed. The text lives until the thread's next failure. */
const char *stereofield_error(void);

/* Makes a chain from built-in presets and effects, each followed by its settings: "karaoke stereowiden rho=0.6".
 * A value with spaces needs quotes: "cinema sofa='my head.sofa'".
 * The rate is from 8000 to 768000 Hz. There are 1 to 64 channels each way. One is mono, and up to 8 come in this order:
 *
 *     2  FL FR        4  FL FR RL RR       6  FL FR FC LFE RL RR       8  FL FR FC LFE RL RR SL SR
 *     3  FL FR FC     5  FL FR FC RL RR    7  FL FR FC LFE RC SL SR
 *
 * If the chain's output layout differs from that of `outputs`, it is remixed before the limiter. More than
 * 8 channels have no positions, so they pass untouched and cannot be mixed. An azimuthresample with more than
 * two points is refused. */
stereofield_status stereofield_new(const char *text, uint32_t rate, uint32_t inputs, uint32_t outputs, stereofield **chain);
void stereofield_free(stereofield *chain);

/* These write as many frames as they read, delayed by the latency. With no more outputs than inputs, they work in place. */
stereofield_status stereofield_process(stereofield *chain, const float *input, float *output, size_t frames);
stereofield_status stereofield_process_planar(stereofield *chain, const float *const *inputs, float *const *outputs,
                                              size_t frames);
/* Clears all buffered audio, as for a seek, but keeps the level that voicelevel has found. Call it on the audio thread. */
stereofield_status stereofield_reset(stereofield *chain);

/* The name is "EFFECT.NAME", or a NAME of the last effect. Numbers are smoothed, and other changes are crossfaded. */
stereofield_status stereofield_set(stereofield *chain, const char *name, const char *value);
stereofield_status stereofield_set_number(stereofield *chain, const char *name, double value);

/* Returns the latency in frames, with the values that were set last. */
size_t stereofield_latency(const stereofield *chain);

size_t stereofield_parameter_count(const stereofield *chain);
stereofield_status stereofield_get_parameter(const stereofield *chain, size_t index, stereofield_parameter *parameter);

#ifdef __cplusplus
}
#endif

#endif
