/* An application that carries the plugin inside it, as on Android and iOS.
 * It widens a sine at pan 0.2 and writes raw stereo floats to standard output. */
#include <gst/gst.h>

GST_PLUGIN_STATIC_DECLARE(stereofield);

int main(int argc, char **argv) {
    gst_init(&argc, &argv);
    GST_PLUGIN_STATIC_REGISTER(stereofield);

    GError *error = NULL;
    GstElement *pipeline = gst_parse_launch(
        "audiotestsrc freq=1000 num-buffers=10 samplesperbuffer=4800"
        " ! audio/x-raw,format=F32LE,rate=48000,channels=1"
        " ! audioconvert mix-matrix=\"<<(float)0.587785>,<(float)0.809017>>\" ! audio/x-raw,channels=2"
        " ! stereowiden rho=0.6 ! fdsink",
        &error);
    if (error) {
        g_printerr("%s\n", error->message);
        return 1;
    }

    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    GstBus *bus = gst_element_get_bus(pipeline);
    GstMessage *end = gst_bus_timed_pop_filtered(bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
    int status = GST_MESSAGE_TYPE(end) == GST_MESSAGE_EOS ? 0 : 1;

    gst_message_unref(end);
    gst_object_unref(bus);
    gst_element_set_state(pipeline, GST_STATE_NULL);
    gst_object_unref(pipeline);
    return status;
}
