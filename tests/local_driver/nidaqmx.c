/* This stands in for NI's libnidaqmx.so, so that nidaqmx's ctypes layer can be tested.
 *
 * Each call goes to gateway.py as one line: the name of the gRPC call, then its request as JSON.
 * The reply is a Header and the bytes of the result. Only one thread may call at a time.
 */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NOT_ANSWERING (-88705)
#define BUFFER_TOO_SMALL (-200228)
#define CONVERSION_RATE 0x1848
#define CONVERSION_DELAY 0x1317
#define TASK "\"task\": {\"name\": \"%s\"}"

typedef char *Task; /* its name in the emulator */
typedef struct {
    int32_t status;
    uint32_t bytes;
    uint32_t count; /* of samples, characters or array items; 0 for a single value */
} Header;

static FILE *to_gateway, *from_gateway;
static Header reply;
static char *result; /* after an error, its text */

static FILE *gateway(void) {
    if (!to_gateway) {
        struct sockaddr_in address = {.sin_family = AF_INET};
        address.sin_port = htons(atoi(getenv("NIDAQMX_GATEWAY_PORT")));
        address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
        int link = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;
        setsockopt(link, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        if (connect(link, (struct sockaddr *)&address, sizeof address)) perror("libnidaqmx");
        to_gateway = fdopen(link, "w");
        from_gateway = fdopen(link, "r");
    }
    return to_gateway;
}

/* Finish the request's line, and wait for the reply. */
static int32_t ask(const char *format, ...) {
    va_list values;
    va_start(values, format);
    vfprintf(gateway(), format, values);
    va_end(values);
    fputc('\n', to_gateway);
    if (fflush(to_gateway) || fread(&reply, sizeof reply, 1, from_gateway) != 1)
        reply = (Header){NOT_ANSWERING, 0, 0};
    result = realloc(result, reply.bytes + 1);
    result[fread(result, 1, reply.bytes, from_gateway)] = '\0';
    return reply.status;
}

/* Hand over a property. Asked with no room, a string or an array gives the room that it needs. */
static int32_t give(void *value, va_list rest) {
    if (reply.status < 0) return reply.status;
    if (reply.count) {
        uint32_t room = va_arg(rest, uint32_t);
        if (room < reply.count) return room ? BUFFER_TOO_SMALL : (int32_t)reply.count;
    }
    memcpy(value, result, reply.bytes);
    return reply.status;
}

#define GET(family, fields, ...)                                                           \
    va_list rest;                                                                          \
    va_start(rest, value);                                                                 \
    ask("Get" #family "Attribute {" fields "\"attribute_raw\": %d}", ##__VA_ARGS__, id);   \
    int32_t status = give(value, rest);                                                    \
    va_end(rest);                                                                          \
    return status

#define TASK_GETTER(family)                                                                \
    int32_t DAQmxGet##family##Attribute(Task task, int32_t id, void *value, ...) {         \
        GET(family, TASK ", ", task);                                                      \
    }

#define TASK_SETTER(family)                                                                \
    int32_t DAQmxSet##family##Attribute(Task task, int32_t id, ...) {                      \
        va_list rest;                                                                      \
        va_start(rest, id);                                                                \
        int is_double = id == CONVERSION_RATE || id == CONVERSION_DELAY;                   \
        double value = is_double ? va_arg(rest, double) : va_arg(rest, int32_t);           \
        va_end(rest);                                                                      \
        return ask("Set" #family "Attribute {" TASK ", \"attribute_raw\": %d, "            \
                   "\"value\": %.17g}", task, id, value);                                  \
    }

TASK_GETTER(Task)
TASK_GETTER(Timing)
TASK_GETTER(Trig)
TASK_GETTER(Read)
TASK_GETTER(Write)
TASK_SETTER(Timing)
TASK_SETTER(Read)

int32_t DAQmxGetSystemInfoAttribute(int32_t id, void *value, ...) { GET(SystemInfo, ""); }

int32_t DAQmxGetDeviceAttribute(const char *device, int32_t id, void *value, ...) {
    GET(Device, "\"device_name\": \"%s\", ", device);
}

int32_t DAQmxGetChanAttribute(Task task, const char *channel, int32_t id, void *value, ...) {
    GET(Chan, TASK ", \"channel\": \"%s\", ", task, channel);
}

int32_t DAQmxCreateTask(const char *name, Task *task) {
    if (ask("CreateTask {\"session_name\": \"%s\"}", name) >= 0) *task = strdup(result);
    return reply.status;
}

int32_t DAQmxClearTask(Task task) {
    ask("ClearTask {" TASK "}", task);
    free(task);
    return reply.status;
}

int32_t DAQmxStartTask(Task task) { return ask("StartTask {" TASK "}", task); }

int32_t DAQmxTaskControl(Task task, int32_t action) {
    return ask("TaskControl {" TASK ", \"action_raw\": %d}", task, action);
}

int32_t DAQmxIsTaskDone(Task task, uint32_t *done) {
    if (ask("IsTaskDone {" TASK "}", task) >= 0) memcpy(done, result, sizeof *done);
    return reply.status;
}

int32_t DAQmxResetDevice(const char *device) {
    return ask("ResetDevice {\"device_name\": \"%s\"}", device);
}

int32_t DAQmxCreateAIVoltageChan(Task task, const char *channel, const char *alias, int32_t mode,
                                 double low, double high, int32_t units, const char *scale) {
    return ask("CreateAIVoltageChan {" TASK ", \"physical_channel\": \"%s\", \"min_val\": %.17g, "
               "\"max_val\": %.17g, \"terminal_config_raw\": %d}", task, channel, low, high, mode);
}

int32_t DAQmxCreateAOVoltageChan(Task task, const char *channel, const char *alias, double low,
                                 double high, int32_t units, const char *scale) {
    return ask("CreateAOVoltageChan {" TASK ", \"physical_channel\": \"%s\", \"min_val\": %.17g, "
               "\"max_val\": %.17g}", task, channel, low, high);
}

int32_t DAQmxCfgSampClkTiming(Task task, const char *source, double rate, int32_t edge,
                              int32_t mode, unsigned long long samples) {
    return ask("CfgSampClkTiming {" TASK ", \"source\": \"%s\", \"rate\": %.17g, "
               "\"sample_mode_raw\": %d, \"samps_per_chan\": %llu}",
               task, source, rate, mode, samples);
}

int32_t DAQmxCfgDigEdgeStartTrig(Task task, const char *source, int32_t edge) {
    return ask("CfgDigEdgeStartTrig {" TASK ", \"trigger_source\": \"%s\"}", task, source);
}

int32_t DAQmxReadAnalogF64(Task task, int32_t samples, double timeout, int32_t layout,
                           double *volts, uint32_t room, int32_t *taken, void *reserved) {
    ask("ReadAnalogF64 {" TASK ", \"num_samps_per_chan\": %d, \"timeout\": %.17g, "
        "\"fill_mode_raw\": %d, \"array_size_in_samps\": %u}", task, samples, timeout, layout, room);
    *taken = reply.count;
    if (reply.count) memcpy(volts, result, reply.bytes);
    return reply.status;
}

int32_t DAQmxWriteAnalogF64(Task task, int32_t samples, uint32_t start, double timeout,
                            int32_t layout, const double *volts, int32_t *written, void *reserved) {
    uint32_t channels;
    int32_t status = DAQmxGetWriteAttribute(task, 0x217E, &channels);
    if (status < 0) return status;
    fprintf(gateway(), "WriteAnalogF64 {\"write_array\": [");
    for (uint32_t index = 0; index < channels * samples; index++)
        fprintf(gateway(), index ? ", %.17g" : "%.17g", volts[index]);
    ask("], " TASK ", \"num_samps_per_chan\": %d, \"auto_start\": %s, \"data_layout_raw\": %d}",
        task, samples, start ? "true" : "false", layout);
    *written = reply.status < 0 ? 0 : samples;
    return reply.status;
}

int32_t DAQmxGetExtendedErrorInfo(char *text, uint32_t room) {
    snprintf(text, room, "%s", reply.count ? "" : result);
    return 0;
}

int32_t DAQmxGetErrorString(int32_t code, char *text, uint32_t room) {
    ask("GetErrorString {\"error_code\": %d}", code);
    snprintf(text, room, "%s", result);
    return 0;
}
