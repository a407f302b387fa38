// What Snort loads: the search engine's API, and its module with the settings and the counts.

#include <detection/fp_config.h>
#include <framework/module.h>
#include <log/messages.h>
#include <main/snort_config.h>

#include "engine.h"

namespace dmog {
namespace {

constexpr const char* name = "dmog";
constexpr const char* help = "search engine that also checks the gaps between a rule's contents";

const snort::Parameter parameters[] = {
    {"gap_filter", snort::Parameter::PT_BOOL, nullptr, "true",
     "drop a candidate whose contents cannot match in the searched buffer"},
    {nullptr, snort::Parameter::PT_MAX, nullptr, nullptr, nullptr},
};

// In the order of the fields of Counts.
const PegInfo pegs[] = {
    {CountType::SUM, "searches", "buffers searched"},
    {CountType::SUM, "bytes", "bytes searched"},
    {CountType::SUM, "candidates", "rules passed on for evaluation"},
    {CountType::SUM, "dropped", "rules whose fast pattern occurred, but that gaps ruled out"},
    {CountType::SUM, "caps_reached",
     "searches that fell back to the automaton to order their hits"},
    {CountType::END, nullptr, nullptr},
};

// The compiler for the configuration being loaded. Snort loads one at a time, and without
// MPSE_MTBLD prepares its engines on one thread.
Compiler compiler;
// Snort configures a search engine's module at start-up, and not on a reload.
bool gap_filter = true;

class Module final : public snort::Module {
public:
    Module() : snort::Module(dmog::name, dmog::help, parameters) {}

    bool set(const char*, snort::Value& value, snort::SnortConfig*) override {
        gap_filter = value.get_bool();
        return true;
    }

    const PegInfo* get_pegs() const override { return pegs; }
    PegCount* get_counts() const override { return reinterpret_cast<PegCount*>(&dmog::counts); }
    Usage get_usage() const override { return GLOBAL; }
};

void start() { compiler = Compiler(gap_filter); }

snort::Mpse* new_engine(const snort::SnortConfig*, snort::Module*, const MpseAgent* agent) {
    return new Engine(agent, compiler);
}

// Runs once all the engines of a configuration are prepared.
void setup(snort::SnortConfig* config) {
    const bool has_queue_limit = config->fast_pattern_config->get_queue_limit() != 0;
    // In test mode Snort prepares none.
    if (!config->test_mode() || compiler.rule_count() > 0)
        snort::LogMessage(
            "dmog %s is active: %zu of %zu rules with a fast pattern got a gap filter%s\n",
            dmog_version(), compiler.filter_count(), compiler.rule_count(),
            !gap_filter       ? " (dmog.gap_filter is off)"
            : has_queue_limit ? " (none can with search_engine.queue_limit)"
                              : "");
    compiler = Compiler();
}

const snort::MpseApi api = {
    {
        PT_SEARCH_ENGINE,
        sizeof(snort::MpseApi),
        SEAPI_VERSION,
        1,
        API_RESERVED,
        API_OPTIONS,
        name,
        help,
        []() -> snort::Module* { return new Module; },
        [](snort::Module* module) { delete module; },
    },
    MPSE_BASE,
    nullptr,  // activate
    setup,
    start,
    nullptr,  // stop
    new_engine,
    [](snort::Mpse* engine) { delete engine; },
    nullptr,  // init
    nullptr,  // print
    nullptr,  // poll
};

}  // namespace
}  // namespace dmog

__attribute__((visibility("default")))
const snort::BaseApi* snort_plugins[] = {&dmog::api.base, nullptr};
