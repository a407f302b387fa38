// Many threads on one database, and a reload under load, as a C++ engine would do them.
#include "check.h"

#include <atomic>
#include <memory>
#include <string>
#include <thread>
#include <vector>

namespace {

using Database = std::shared_ptr<const dmog_db>;
using Scratch = std::unique_ptr<dmog_scratch, decltype(&dmog_scratch_free)>;
using Stream = std::unique_ptr<dmog_stream, decltype(&dmog_stream_free)>;

const unsigned THREADS = 8;

std::string key(unsigned number) { return "key" + std::to_string(number) + "="; }

// Rule n wants key n, and then "value". Its sid and message tell which generation it belongs to.
Database load(unsigned generation) {
    std::string text;
    for (unsigned number = 0; number < THREADS + generation % 5 * 20; number++) {
        const std::string sid = std::to_string(generation * 1000 + number);
        text += "alert tcp any any -> any any (msg:\"" + sid + "\"; content:\"" + key(number) +
                "\"; content:\"value\"; distance:1; within:9; sid:" + sid + ";)\n";
    }
    return Database(compile(text.c_str()), dmog_db_free);
}

Scratch new_scratch(const Database &db) {
    dmog_scratch *scratch;
    OK(dmog_scratch_new(db.get(), &scratch));
    return Scratch(scratch, dmog_scratch_free);
}

// The one candidate that a scan must have given.
dmog_match only(reports &seen) {
    CHECK(seen.count == 1);
    return seen.matches[--seen.count];
}

uint32_t scan_block(const Database &db, dmog_scratch *scratch, unsigned number) {
    const std::string data = ".." + key(number) + "..value";
    reports seen = {};
    const dmog_rule *rule;
    OK(dmog_scan(db.get(), scratch, PAYLOAD, TEXT(data.c_str()), 0, record, &seen));
    const dmog_match match = only(seen);
    OK(dmog_db_rule(db.get(), match.rule, &rule));
    CHECK(match.rule == number && rule->message == std::to_string(match.sid));
    return match.sid;
}

template <typename Work> std::vector<std::thread> start(Work work) {
    std::vector<std::thread> threads;
    for (unsigned number = 0; number < THREADS; number++) threads.emplace_back(work, number);
    return threads;
}

void threads_share_a_database_and_keep_their_own_errors() {
    const Database db = load(1);
    auto threads = start([&](unsigned number) {
        const Scratch scratch = new_scratch(db);
        const std::string name = "buffer" + std::to_string(number);
        uint32_t id;
        CHECK_STATUS(dmog_db_buffer(db.get(), name.c_str(), &id), DMOG_ERROR_BUFFER);
        for (unsigned round = 0; round < 1000; round++) {
            const unsigned wanted = (number + round) % THREADS;
            CHECK(scan_block(db, scratch.get(), wanted) == 1000 + wanted);
        }
        CHECK(strstr(dmog_last_error(), name.c_str()));
    });
    for (auto &thread : threads) thread.join();
}

// Each thread keeps one scratch throughout, and each of its streams spans a reload.
void rules_are_reloaded_under_load() {
    const unsigned last = 20;
    Database current = load(1);
    std::atomic<unsigned> opened(0);
    auto threads = start([&](unsigned number) {
        const Scratch scratch = new_scratch(std::atomic_load(&current));
        const auto generation = [&] {
            std::this_thread::yield();
            return scan_block(std::atomic_load(&current), scratch.get(), number) / 1000;
        };
        for (unsigned born = 1; born < last; born++) {
            reports seen = {};
            dmog_stream *raw;
            OK(dmog_stream_open(std::atomic_load(&current).get(), PAYLOAD, 0, &raw));
            const Stream stream(raw, dmog_stream_free);
            OK(dmog_stream_scan(raw, scratch.get(), TEXT(key(number).c_str()), record, &seen));
            opened++;
            while (generation() == born) {}
            OK(dmog_stream_scan(raw, scratch.get(), TEXT("..value"), record, &seen));
            CHECK(only(seen).sid == born * 1000 + number);
        }
    });
    for (unsigned generation = 2; generation <= last; generation++) {
        const Database next = load(generation);
        while (opened < (generation - 1) * THREADS) std::this_thread::yield();
        std::atomic_store(&current, next);
    }
    for (auto &thread : threads) thread.join();
}

} // namespace

int main() {
    threads_share_a_database_and_keep_their_own_errors();
    rules_are_reloaded_under_load();
}
