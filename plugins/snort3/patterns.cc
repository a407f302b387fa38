#include "patterns.h"

#include <log/messages.h>

#include <algorithm>

namespace dmog {
namespace {

// Work is counted in steps of the automaton. A search for one pattern passes about this many bytes
// in the time of one step, and takes a few to start.
constexpr size_t bytes_in_a_step = 64;
constexpr size_t steps_to_start = 4;

int note(const dmog_match* match, void* found) noexcept {
    static_cast<std::vector<uint32_t>*>(found)->push_back(match->sid);
    return 0;
}

}  // namespace

dmog_scratch* thread_scratch(const dmog_db* any) {
    static thread_local Scratch scratch;
    if (!scratch) scratch = make<Scratch>(dmog_scratch_new, any);
    return scratch.get();
}

Patterns::Patterns(const std::vector<std::string>& patterns) : states(patterns) {
    const auto builder = make<Builder>(dmog_builder_new);
    for (uint32_t index = 0; index < patterns.size(); ++index) {
        const auto* bytes = reinterpret_cast<const uint8_t*>(patterns[index].data());
        const size_t len = patterns[index].size();
        if (len > UINT16_MAX) throw std::runtime_error("a fast pattern has over 65,535 bytes");
        const auto signature = make<Signature>(dmog_signature_new);
        check(dmog_signature_add_piece(signature.get(), 0, DMOG_GAP_UNBOUNDED, bytes, len,
                                       DMOG_PIECE_CASELESS));
        check(dmog_builder_add_signature(builder.get(), "payload", 0, index, signature.get(),
                                         nullptr));

        auto* needle = static_cast<Needle*>(std::malloc(NeedleSize(len)));
        if (!needle) throw std::bad_alloc();
        NeedleInit(needle, bytes, len, true);
        literals.push_back({static_cast<uint32_t>(len), {needle, std::free}});
    }
    database = make<Database>(dmog_builder_build, builder.get());
}

void Patterns::find(const uint8_t* data, unsigned len, std::vector<uint32_t>& found) const {
    const size_t before = found.size();
    if (dmog_scan(database.get(), scratch(), DMOG_BUFFER_PAYLOAD, data, len, 0, note, &found) ==
        DMOG_OK)
        return;
    snort::ErrorMessage("dmog: %s; searching this buffer the slow way\n", dmog_last_error());
    found.resize(before);
    for (uint32_t pattern = 0; pattern < literals.size(); ++pattern) found.push_back(pattern);
}

bool Patterns::locate(const uint8_t* data, unsigned len, const std::vector<uint32_t>& wanted,
                      std::vector<Arrival>& arrivals) const {
    const size_t before = arrivals.size();
    if (locate_singly(data, len, wanted, arrivals)) {
        std::sort(arrivals.begin() + before, arrivals.end(),
                  [](Arrival a, Arrival b) { return a.end < b.end; });
        return true;
    }
    arrivals.resize(before);
    locate_by_walk(data, len, wanted, arrivals);
    return false;
}

// Gives up once it has cost about what a walk does.
bool Patterns::locate_singly(const uint8_t* data, unsigned len, const std::vector<uint32_t>& wanted,
                             std::vector<Arrival>& arrivals) const {
    const size_t most_steps = len + 8 * steps_to_start;
    size_t steps = 0;
    for (const uint32_t pattern : wanted) {
        const Literal& literal = literals[pattern];
        const States::Reach& reach = states.reach(pattern);
        for (uint32_t from = 0; from < len;) {
            if (steps > most_steps) return false;
            const uint8_t* start = NeedleFind(literal.needle.get(), data + from, len - from);
            const uint32_t end = start ? start - data + literal.len : len;
            steps += steps_to_start + (end - from) / bytes_in_a_step;
            if (!start) break;
            if (reach.only_state != States::none) {
                arrivals.push_back({end, reach.only_state});
                break;
            }
            // The bytes before the pattern decide the state, but no more of them than this.
            const uint32_t depth = std::min(reach.depth, end);
            arrivals.push_back({end, states.after(data + end - depth, depth)});
            steps += depth;
            from = end - literal.len + 1;
        }
    }
    return true;
}

void Patterns::locate_by_walk(const uint8_t* data, unsigned len,
                              const std::vector<uint32_t>& wanted,
                              std::vector<Arrival>& arrivals) const {
    std::vector<bool> is_wanted(literals.size()), is_seen(states.all().size());
    for (const uint32_t pattern : wanted) is_wanted[pattern] = true;
    states.walk(data, len, [&](uint32_t state, size_t end) {
        if (is_seen[state]) return;
        is_seen[state] = true;
        for (uint32_t it = state; it != States::none; it = states.all()[it].shorter) {
            const uint32_t pattern = states.all()[it].pattern;
            if (pattern == States::none || !is_wanted[pattern]) continue;
            arrivals.push_back({static_cast<uint32_t>(end), state});
            return;
        }
    });
}

}  // namespace dmog
