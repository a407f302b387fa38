/*
 * A small sensor: prints the candidate rules for each TCP or UDP payload in an Ethernet capture.
 * A real engine would go on to evaluate each candidate, and would reassemble streams.
 *
 *     cc sensor.c $(pkg-config --cflags --libs dmog libpcap) -o sensor
 *     ./sensor RULES CAPTURE
 */
#define _DEFAULT_SOURCE /* for the BSD types in pcap.h */
#include <dmog.h>
#include <inttypes.h>
#include <pcap.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { ETHER_IPV4 = 0x0800, ETHER_IPV6 = 0x86dd, IP_TCP = 6, IP_UDP = 17 };

typedef struct {
    const uint8_t *data;
    size_t len;
} bytes;

typedef struct {
    dmog_db *db;
    dmog_scratch *scratch;
    uint64_t packets, payloads, candidates;
} sensor;

static void die(const char *cause) {
    fprintf(stderr, "sensor: %s\n", cause);
    exit(2);
}

static void check(dmog_status status) {
    if (status < 0) die(dmog_last_error());
}

static size_t be16(const uint8_t *at) { return (size_t)at[0] << 8 | at[1]; }

/* Narrows `packet` to what follows a header, up to `total` bytes from the header's start. */
static bool enter(bytes *packet, size_t header, size_t total) {
    if (total > packet->len) total = packet->len;
    if (header > total) return false;
    *packet = (bytes){packet->data + header, total - header};
    return true;
}

/* Narrows an Ethernet frame to its TCP or UDP payload, if it has one. */
static bool find_payload(bytes *packet) {
    const uint8_t *ethernet = packet->data;
    if (!enter(packet, 14, SIZE_MAX)) return false;

    const uint8_t *ip = packet->data;
    uint8_t protocol;
    if (be16(ethernet + 12) == ETHER_IPV4 && packet->len >= 20) {
        bool later_fragment = be16(ip + 6) & 0x1fff;
        if (later_fragment || !enter(packet, (ip[0] & 15) * 4, be16(ip + 2))) return false;
        protocol = ip[9];
    } else if (be16(ethernet + 12) == ETHER_IPV6 && packet->len >= 40) {
        enter(packet, 40, 40 + be16(ip + 4));
        protocol = ip[6];
    } else {
        return false;
    }

    if (protocol == IP_UDP) return enter(packet, 8, SIZE_MAX);
    if (protocol != IP_TCP || packet->len < 20) return false;
    return enter(packet, (packet->data[12] >> 4) * 4, SIZE_MAX);
}

static dmog_db *load(const char *path) {
    static const char *const supplied[] = {"payload"};
    dmog_builder *builder;
    dmog_db *db;
    check(dmog_builder_new(&builder));
    check(dmog_builder_set_buffers(builder, supplied, 1));

    /* A malformed rule does not keep the others from loading. */
    dmog_status status = dmog_builder_add_path(builder, path);
    if (status != DMOG_ERROR_RULES) check(status);
    for (size_t i = 0; i < dmog_builder_diagnostic_count(builder); i++) {
        const dmog_diagnostic *diagnostic;
        check(dmog_builder_diagnostic(builder, i, &diagnostic));
        if (diagnostic->severity == DMOG_SEVERITY_ERROR) fprintf(stderr, "%s\n", diagnostic->text);
    }

    check(dmog_builder_build(builder, &db));
    dmog_builder_free(builder);
    return db;
}

static int on_match(const dmog_match *match, void *context) {
    sensor *state = context;
    const dmog_rule *rule;
    check(dmog_db_rule(state->db, match->rule, &rule));
    printf("packet %" PRIu64 " sid %" PRIu32 " ", state->packets, match->sid);
    /* A message is whatever the rule's writer put there: keep it from driving the terminal. */
    for (const char *at = rule->message; *at; at++) putchar(*at >= ' ' && *at <= '~' ? *at : '?');
    putchar('\n');
    state->candidates++;
    return 0;
}

static void on_packet(u_char *context, const struct pcap_pkthdr *header, const u_char *frame) {
    sensor *state = (sensor *)context;
    bytes packet = {frame, header->caplen};
    state->packets++;
    if (!find_payload(&packet) || packet.len == 0) return;
    state->payloads++;
    check(dmog_scan(state->db, state->scratch, DMOG_BUFFER_PAYLOAD, packet.data, packet.len,
                    DMOG_SKIP_UNFILTERED, on_match, state));
}

int main(int argc, char **argv) {
    if (argc != 3) die("usage: sensor RULES CAPTURE");
    char error[PCAP_ERRBUF_SIZE];
    pcap_t *capture = pcap_open_offline(argv[2], error);
    if (!capture) die(error);
    if (pcap_datalink(capture) != DLT_EN10MB) die("the capture's link type is not Ethernet");

    sensor state = {.db = load(argv[1])};
    const uint32_t *unfiltered;
    size_t unfiltered_count;
    check(dmog_db_unfiltered(state.db, &unfiltered, &unfiltered_count));
    fprintf(stderr, "%zu rules, of which %zu are candidates on every packet and are not listed\n",
            dmog_db_rule_count(state.db), unfiltered_count);

    check(dmog_scratch_new(state.db, &state.scratch));
    if (pcap_loop(capture, -1, on_packet, (u_char *)&state) < 0) die(pcap_geterr(capture));
    fprintf(stderr, "%" PRIu64 " packets, %" PRIu64 " payloads, %" PRIu64 " candidates\n",
            state.packets, state.payloads, state.candidates);

    dmog_scratch_free(state.scratch);
    dmog_db_free(state.db);
    pcap_close(capture);
    return 0;
}
