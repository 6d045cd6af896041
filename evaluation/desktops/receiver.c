/* A stereo sink that also takes AC-3 as a bitstream, as an HDMI receiver does. Its one argument is its name. */
#include <pipewire/pipewire.h>
#include <spa/param/audio/format-utils.h>

static struct pw_stream *sink;

/* Nothing converts a bitstream, so the sink must say itself what buffers it takes. */
static void on_parameter(void *unused, uint32_t id, const struct spa_pod *value) {
    if (id == SPA_PARAM_Format && value != NULL) {
        char memory[256];
        struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
        const struct spa_pod *buffers = spa_pod_builder_add_object(&builder,
            SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers,
            SPA_PARAM_BUFFERS_size, SPA_POD_CHOICE_RANGE_Int(1 << 16, 4, 1 << 24),
            SPA_PARAM_BUFFERS_blocks, SPA_POD_Int(1));
        pw_stream_update_params(sink, &buffers, 1);
    }
}

static void on_sound(void *unused) {
    struct pw_buffer *sound = pw_stream_dequeue_buffer(sink);
    if (sound != NULL)
        pw_stream_queue_buffer(sink, sound);
}

int main(int count, char **words) {
    struct pw_stream_events events = {PW_VERSION_STREAM_EVENTS, .param_changed = on_parameter, .process = on_sound};
    struct spa_audio_info_raw samples = {
        .format = SPA_AUDIO_FORMAT_S16, .rate = 48000, .channels = 2,
        .position = {SPA_AUDIO_CHANNEL_FL, SPA_AUDIO_CHANNEL_FR}};
    struct spa_audio_info_iec958 bitstream = {.codec = SPA_AUDIO_IEC958_CODEC_AC3, .rate = 48000};
    char memory[1024];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    const struct spa_pod *formats[2];
    formats[0] = spa_format_audio_raw_build(&builder, SPA_PARAM_EnumFormat, &samples);
    formats[1] = spa_format_audio_iec958_build(&builder, SPA_PARAM_EnumFormat, &bitstream);

    pw_init(&count, &words);
    struct pw_main_loop *loop = pw_main_loop_new(NULL);
    struct pw_properties *properties = pw_properties_new_string("media.class=Audio/Sink node.want-driver=true");
    pw_properties_set(properties, PW_KEY_NODE_NAME, words[1]);
    sink = pw_stream_new_simple(pw_main_loop_get_loop(loop), words[1], properties, &events, NULL);
    pw_stream_connect(sink, PW_DIRECTION_INPUT, PW_ID_ANY, PW_STREAM_FLAG_MAP_BUFFERS, formats, 2);
    return pw_main_loop_run(loop);
}
