// A set of fast patterns: which of them occur in a buffer, and the states that they reach there.
#pragma once

#include <needle.h>

#include "library.h"
#include "states.h"

namespace dmog {

// This thread's. Throws if the library fails.
dmog_scratch* thread_scratch(const dmog_db* any);

struct Arrival {
    uint32_t end;
    uint32_t state;
};

// As `ac_bnfa` does, it ignores case and leaves that to the rule.
class Patterns {
public:
    // The patterns are in lower case, distinct and sorted. Throws if the library fails.
    explicit Patterns(const std::vector<std::string>& patterns);

    // Appends each pattern that occurs, once. Where the library fails it may append others too.
    void find(const uint8_t* data, unsigned len, std::vector<uint32_t>& found) const;
    // Appends, in the order of their ends, at least the first arrival at each state in which one of
    // the `wanted` patterns ends. It appends no other state. Gives false if that took a walk of the
    // automaton over all the data, which is the cap on its work.
    bool locate(const uint8_t* data, unsigned len, const std::vector<uint32_t>& wanted,
                std::vector<Arrival>& arrivals) const;

    dmog_scratch* scratch() const { return thread_scratch(database.get()); }

    const States states;

private:
    struct Literal {
        uint32_t len;
        std::unique_ptr<Needle, decltype(&std::free)> needle;
    };

    bool locate_singly(const uint8_t* data, unsigned len, const std::vector<uint32_t>& wanted,
                       std::vector<Arrival>& arrivals) const;
    void locate_by_walk(const uint8_t* data, unsigned len, const std::vector<uint32_t>& wanted,
                        std::vector<Arrival>& arrivals) const;

    Database database;
    std::vector<Literal> literals;
};

}  // namespace dmog
