// The search engine for one rule group and buffer.
#pragma once

#include <detection/fp_create.h>
#include <framework/counts.h>
#include <framework/mpse.h>

#include "compiler.h"

namespace dmog {

struct Counts {
    PegCount searches;
    PegCount bytes;
    PegCount candidates;
    PegCount dropped;
};

extern THREAD_LOCAL Counts counts;

class Engine final : public snort::Mpse {
public:
    // `agent` is null if the patterns are not those of rules. `compiler` must last until prepared.
    Engine(const MpseAgent* agent, Compiler& compiler)
        : Mpse("dmog"), agent(agent), compiler(compiler) {}
    Engine(const Engine&) = delete;
    Engine& operator=(const Engine&) = delete;
    ~Engine() override;

    int add_pattern(const uint8_t* bytes, unsigned len, const PatternDescriptor&,
                    void* user) override;
    int prep_patterns(snort::SnortConfig*) override;
    int get_pattern_count() const override { return static_cast<int>(entries.size()); }

    using Mpse::search;
    int search(const uint8_t* data, int len, MpseMatch, void* context, int* state) override;

private:
    struct Entry {
        // In lower case. As `ac_bnfa` does, the search ignores case and leaves it to the rule.
        std::string pattern;
        bool negated;
        void* user;
        void* tree = nullptr;
        void* negated_list = nullptr;
        std::shared_ptr<const GapFilter> filter = nullptr;
    };

    void compile(snort::SnortConfig*);
    void prepare_rule(snort::SnortConfig*, Entry&);
    void find(const uint8_t* data, unsigned len, dmog_scratch*) const;

    const MpseAgent* const agent;
    Compiler& compiler;
    // Once prepared, those with equal patterns lie together.
    std::vector<Entry> entries;
    // Where each distinct pattern's entries start, and then where the last one's end.
    std::vector<uint32_t> starts;
    std::shared_ptr<const dmog_db> database;
};

}  // namespace dmog
