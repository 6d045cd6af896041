/* A mock sound card. Its device 0 has two output ports, and its device 1 two input ports.
 * SIGUSR1 switches between the loudspeakers with the microphone, and the headphones with the line input. */

#include <signal.h>

#include <pipewire/pipewire.h>
#include <spa/monitor/device.h>
#include <spa/monitor/utils.h>
#include <spa/pod/builder.h>

static struct spa_hook_list listeners;
static struct spa_param_info params[] = {{.id = SPA_PARAM_EnumRoute, .flags = SPA_PARAM_INFO_READ},
                                         {.id = SPA_PARAM_Route, .flags = SPA_PARAM_INFO_READ}};
static struct pw_properties *properties;
static int active;
static const struct {
    const char *name, *description, *type;
} routes[] = {{"speaker", "Speakers", "speaker"}, {"jack", "Headphones", "headphones"},
              {"front", "Front", "mic"}, {"rear", "Rear", "line"}};

static void emit_info(void) {
    struct spa_device_info info = {.version = SPA_VERSION_DEVICE_INFO, .props = &properties->dict,
                                   .change_mask = SPA_DEVICE_CHANGE_MASK_PARAMS | SPA_DEVICE_CHANGE_MASK_PROPS,
                                   .params = params, .n_params = 2};
    spa_device_emit_info(&listeners, &info);
}

static int add_listener(void *object, struct spa_hook *hook, const struct spa_device_events *events, void *data) {
    spa_hook_list_append(&listeners, hook, events, data);
    emit_info();
    return 0;
}

static int enum_params(void *object, int seq, uint32_t id, uint32_t start, uint32_t max_count, const struct spa_pod *filter) {
    uint32_t count = id == SPA_PARAM_EnumRoute ? 4 : id == SPA_PARAM_Route ? 2 : 0;
    for (uint32_t index = start; index < count && index - start < max_count; index++) {
        uint8_t buffer[1024];
        struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(buffer, sizeof buffer);
        struct spa_pod_frame frame;
        int route = id == SPA_PARAM_Route ? 2 * (int)index + active : (int)index;
        int device = route / 2;
        spa_pod_builder_push_object(&builder, &frame, SPA_TYPE_OBJECT_ParamRoute, id);
        spa_pod_builder_add(&builder, SPA_PARAM_ROUTE_index, SPA_POD_Int(route),
                            SPA_PARAM_ROUTE_direction, SPA_POD_Id(device ? SPA_DIRECTION_INPUT : SPA_DIRECTION_OUTPUT),
                            SPA_PARAM_ROUTE_name, SPA_POD_String(routes[route].name),
                            SPA_PARAM_ROUTE_description, SPA_POD_String(routes[route].description),
                            SPA_PARAM_ROUTE_devices, SPA_POD_Array(sizeof device, SPA_TYPE_Int, 1, &device), 0);
        spa_pod_builder_prop(&builder, SPA_PARAM_ROUTE_info, 0);
        spa_pod_builder_add_struct(&builder, SPA_POD_Int(1), SPA_POD_String("port.type"), SPA_POD_String(routes[route].type));
        if (id == SPA_PARAM_Route)
            spa_pod_builder_add(&builder, SPA_PARAM_ROUTE_device, SPA_POD_Int(device), 0);
        struct spa_result_device_params result = {id, index, index + 1, spa_pod_builder_pop(&builder, &frame)};
        spa_device_emit_result(&listeners, seq, 0, SPA_RESULT_TYPE_DEVICE_PARAMS, &result);
    }
    return 0;
}

static int synchronise(void *object, int seq) {
    spa_device_emit_result(&listeners, seq, 0, 0, NULL);
    return 0;
}

static void switch_port(void *data, int signal) {
    active = !active;
    params[1].flags ^= SPA_PARAM_INFO_SERIAL;
    emit_info();
}

int main(void) {
    static const struct spa_device_methods methods = {SPA_VERSION_DEVICE_METHODS, .add_listener = add_listener,
                                                      .sync = synchronise, .enum_params = enum_params};
    struct spa_device device = {SPA_INTERFACE_INIT(SPA_TYPE_INTERFACE_Device, SPA_VERSION_DEVICE, &methods, NULL)};
    pw_init(NULL, NULL);
    spa_hook_list_init(&listeners);
    struct pw_main_loop *loop = pw_main_loop_new(NULL);
    pw_loop_add_signal(pw_main_loop_get_loop(loop), SIGUSR1, switch_port, NULL);
    struct pw_core *core = pw_context_connect(pw_context_new(pw_main_loop_get_loop(loop), NULL, 0), NULL, 0);
    properties = pw_properties_new("device.name", "card", "device.api", "none", "device.description", "Card",
                                   "media.class", "Audio/Device", NULL);
    return !core || !pw_core_export(core, SPA_TYPE_INTERFACE_Device, &properties->dict, &device, 0) || pw_main_loop_run(loop);
}
