/* Puts the plugin's counts in Suricata's statistics.
 *
 * A matcher is not given its thread's statistics, so each count is a global counter, which
 * Suricata asks for at each interval and which sums the threads. */
#include "plugin.h"

#include <counters.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Counters *open_counters;
/* A reload closes every thread's counters, and the totals must not fall. */
static uint64_t closed_counts[COUNT_KINDS];
static _Atomic uint64_t rules_filtered;

static uint64_t Total(CountKind kind) {
    pthread_mutex_lock(&lock);
    uint64_t total = closed_counts[kind];
    for (const Counters *it = open_counters; it != NULL; it = it->next) total += it->counts[kind];
    pthread_mutex_unlock(&lock);
    return total;
}

static uint64_t Searches(void) { return Total(COUNT_SEARCHES); }
static uint64_t Candidates(void) { return Total(COUNT_CANDIDATES); }
static uint64_t CapsReached(void) { return Total(COUNT_CAPS_REACHED); }
static uint64_t RulesFiltered(void) { return rules_filtered; }

void CountersSetRulesFiltered(uint64_t count) { rules_filtered = count; }

void CountersOpen(Counters *counters) {
    pthread_mutex_lock(&lock);
    counters->next = open_counters;
    open_counters = counters;
    /* There are no statistics yet when plugins load, and in Unix socket mode there are new ones for
     * each capture. A name that is already registered stays as it is. */
    if (settings.stats) {
        StatsRegisterGlobalCounter("dmog.searches", Searches);
        StatsRegisterGlobalCounter("dmog.candidates", Candidates);
        StatsRegisterGlobalCounter("dmog.rules_filtered", RulesFiltered);
        StatsRegisterGlobalCounter("dmog.caps_reached", CapsReached);
    }
    pthread_mutex_unlock(&lock);
}

void CountersClose(Counters *counters) {
    const uint64_t searches = counters->counts[COUNT_SEARCHES];
    const uint64_t candidates = counters->counts[COUNT_CANDIDATES];
    if (searches > 0)
        SCLogInfo("dmog: a thread got %" PRIu64 " candidates from %" PRIu64 " searches", candidates,
                  searches);
    pthread_mutex_lock(&lock);
    Counters **link = &open_counters;
    while (*link != counters) link = &(*link)->next;
    *link = counters->next;
    for (CountKind kind = 0; kind < COUNT_KINDS; kind++)
        closed_counts[kind] += counters->counts[kind];
    pthread_mutex_unlock(&lock);
}
