/*
 * A small sensor: prints the candidate rules for each TCP or UDP payload in an Ethernet capture.
 * It scans only the rules for each packet's ports, caps the work that a packet may cost, and reloads
 * its rules on SIGHUP while packets go on. A real engine would evaluate each candidate, and would
 * reassemble streams.
 *
 *     cc sensor.c $(pkg-config --cflags --libs dmog libpcap) -pthread -o sensor
 *     ./sensor RULES CAPTURE
 *     tcpdump -U -w - | ./sensor RULES -
 */
#define _DEFAULT_SOURCE /* for the BSD types in pcap.h */
#include <dmog.h>
#include <inttypes.h>
#include <pcap.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { ETHER_IPV4 = 0x0800, ETHER_IPV6 = 0x86dd, IP_TCP = 6, IP_UDP = 17 };
enum { WORK_PER_BYTE = 64 };

typedef struct {
    const uint8_t *data;
    size_t len;
    uint8_t protocol;
    uint16_t source_port, destination_port;
} layer;

typedef struct {
    dmog_db *db;
    dmog_scratch *scratch;
    uint64_t packets, payloads, candidates;
} sensor;

/* New rules, on their way from the thread that built them to the one that scans. */
static dmog_db *fresh;

static dmog_db *swap_fresh(dmog_db *db) { return __atomic_exchange_n(&fresh, db, __ATOMIC_ACQ_REL); }

static void die(const char *cause) {
    fprintf(stderr, "sensor: %s\n", cause);
    exit(2);
}

static void check(dmog_status status) {
    if (status < 0) die(dmog_last_error());
}

static size_t be16(const uint8_t *at) { return (size_t)at[0] << 8 | at[1]; }

/* Narrows `packet` to what follows a header, up to `total` bytes from the header's start. */
static bool enter(layer *packet, size_t header, size_t total) {
    if (total > packet->len) total = packet->len;
    if (header > total) return false;
    packet->data += header;
    packet->len = total - header;
    return true;
}

/* Narrows an Ethernet frame to its TCP or UDP payload, if it has one. */
static bool find_payload(layer *packet) {
    const uint8_t *ethernet = packet->data;
    if (!enter(packet, 14, SIZE_MAX)) return false;

    const uint8_t *ip = packet->data;
    if (be16(ethernet + 12) == ETHER_IPV4 && packet->len >= 20) {
        bool later_fragment = be16(ip + 6) & 0x1fff;
        if (later_fragment || !enter(packet, (ip[0] & 15) * 4, be16(ip + 2))) return false;
        packet->protocol = ip[9];
    } else if (be16(ethernet + 12) == ETHER_IPV6 && packet->len >= 40) {
        enter(packet, 40, 40 + be16(ip + 4));
        packet->protocol = ip[6];
    } else {
        return false;
    }

    if (packet->len < 8) return false;
    packet->source_port = be16(packet->data);
    packet->destination_port = be16(packet->data + 2);
    if (packet->protocol == IP_UDP) return enter(packet, 8, SIZE_MAX);
    if (packet->protocol != IP_TCP || packet->len < 20) return false;
    return enter(packet, (packet->data[12] >> 4) * 4, SIZE_MAX);
}

/* Gives NULL if the rules cannot be read. A malformed rule does not keep the others from loading. */
static dmog_db *load(const char *path) {
    static const char *const supplied[] = {"payload"};
    dmog_builder *builder;
    dmog_db *db = NULL;
    check(dmog_builder_new(&builder));
    check(dmog_builder_set_buffers(builder, supplied, 1));
    check(dmog_builder_set_variable(builder, "HTTP_PORTS", "[80,8000,8080]"));
    check(dmog_builder_set_port_groups(builder, 1));
    check(dmog_builder_set_cap(builder, DMOG_CAP_WORK_PER_BYTE, WORK_PER_BYTE));

    dmog_status status = dmog_builder_add_path(builder, path);
    for (size_t i = 0; i < dmog_builder_diagnostic_count(builder); i++) {
        const dmog_diagnostic *diagnostic;
        check(dmog_builder_diagnostic(builder, i, &diagnostic));
        if (diagnostic->severity == DMOG_SEVERITY_ERROR) fprintf(stderr, "%s\n", diagnostic->text);
    }
    if (status == DMOG_OK || status == DMOG_ERROR_RULES) status = dmog_builder_build(builder, &db);
    if (status < 0) fprintf(stderr, "sensor: %s\n", dmog_last_error());
    dmog_builder_free(builder);
    return db;
}

static sigset_t hangup;
static bool is_ending;

/* Builds beside the rules in use, which stay if the new ones cannot be read. */
static void *reload_on_hangup(void *path) {
    for (int number; !sigwait(&hangup, &number) && !__atomic_load_n(&is_ending, __ATOMIC_ACQUIRE);) {
        dmog_db *db = load(path);
        if (!db) continue;
        const size_t rules = dmog_db_rule_count(db);
        dmog_db_free(swap_fresh(db));
        fprintf(stderr, "reloaded %zu rules\n", rules);
    }
    return NULL;
}

static int on_match(const dmog_match *match, void *context) {
    sensor *state = context;
    const dmog_rule *rule;
    check(dmog_db_rule(state->db, match->rule, &rule));
    printf("packet %" PRIu64 " sid %" PRIu32 " ", state->packets, match->sid);
    /* A message is whatever the rule's writer put there: keep it from driving the terminal. */
    for (const char *at = rule->message; *at; at++) putchar(*at >= ' ' && *at <= '~' ? *at : '?');
    puts(match->capped ? " (capped)" : "");
    state->candidates++;
    return 0;
}

static void on_packet(u_char *context, const struct pcap_pkthdr *header, const u_char *frame) {
    sensor *state = (sensor *)context;
    layer packet = {.data = frame, .len = header->caplen};
    if (__atomic_load_n(&fresh, __ATOMIC_RELAXED)) {
        dmog_db_free(state->db);
        state->db = swap_fresh(NULL);
    }
    state->packets++;
    if (!find_payload(&packet) || packet.len == 0) return;
    state->payloads++;

    /* An engine that tracks flows knows the direction, and gets a smaller group for it. */
    const dmog_db *group;
    check(dmog_db_port_group(state->db, packet.protocol, packet.source_port, packet.destination_port,
                             DMOG_DIRECTION_UNKNOWN, &group));
    check(dmog_scan(group, state->scratch, DMOG_BUFFER_PAYLOAD, packet.data, packet.len,
                    DMOG_SKIP_UNFILTERED, on_match, state));
}

int main(int argc, char **argv) {
    if (argc != 3) die("usage: sensor RULES CAPTURE");
    sigemptyset(&hangup);
    sigaddset(&hangup, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &hangup, NULL);
    setvbuf(stdout, NULL, _IOLBF, 0);

    char error[PCAP_ERRBUF_SIZE];
    pcap_t *capture = pcap_open_offline(argv[2], error);
    if (!capture) die(error);
    if (pcap_datalink(capture) != DLT_EN10MB) die("the capture's link type is not Ethernet");

    sensor state = {.db = load(argv[1])};
    if (!state.db) exit(2);
    const uint32_t *unfiltered;
    size_t unfiltered_count;
    check(dmog_db_unfiltered(state.db, &unfiltered, &unfiltered_count));
    fprintf(stderr, "%zu rules, of which %zu are candidates on every packet and are not listed\n",
            dmog_db_rule_count(state.db), unfiltered_count);
    check(dmog_scratch_new(state.db, &state.scratch));

    pthread_t reloader;
    if (pthread_create(&reloader, NULL, reload_on_hangup, argv[1])) die("cannot start a thread");
    if (pcap_loop(capture, -1, on_packet, (u_char *)&state) < 0) die(pcap_geterr(capture));
    __atomic_store_n(&is_ending, true, __ATOMIC_RELEASE);
    pthread_kill(reloader, SIGHUP);
    pthread_join(reloader, NULL);
    fprintf(stderr, "%" PRIu64 " packets, %" PRIu64 " payloads, %" PRIu64 " candidates, %" PRIu64 " capped\n",
            state.packets, state.payloads, state.candidates, dmog_scratch_capped_count(state.scratch));

    dmog_scratch_free(state.scratch);
    dmog_db_free(state.db);
    dmog_db_free(fresh);
    pcap_close(capture);
    return 0;
}
