# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_dmog_global_optspecs
    string join \n h/help V/version
end

function __fish_dmog_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_dmog_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_dmog_using_subcommand
    set -l cmd (__fish_dmog_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c dmog -n "__fish_dmog_needs_command" -s h -l help -d 'Print help'
complete -c dmog -n "__fish_dmog_needs_command" -s V -l version -d 'Print version'
complete -c dmog -n "__fish_dmog_needs_command" -f -a "scan" -d 'Report the rules that may match in captures, files or standard input'
complete -c dmog -n "__fish_dmog_needs_command" -f -a "check" -d 'Find the errors in rules, and warn of those that filter poorly'
complete -c dmog -n "__fish_dmog_needs_command" -f -a "explain" -d 'Show what each rule compiled to and why, as text fit for snapshots'
complete -c dmog -n "__fish_dmog_needs_command" -f -a "stats" -d 'Show the size of each buffer\'s rules, the plan for scanning it, and the rules that cost most'
complete -c dmog -n "__fish_dmog_needs_command" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c dmog -n "__fish_dmog_using_subcommand scan" -s r -l rules -d 'A rule file, or a folder or an archive of *.rules files; repeat for several' -r -F
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l dialect -d 'Whose reading of the rule language applies' -r -f -a "auto\t'Detect it for each file'
suricata\t''
snort2\t''
snort3\t''"
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l var -d 'Set a variable of the headers or of an include\'s path, as in HOME_NET=10.0.0.0/8' -r -f
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l max-unpacked -d 'Refuse an archive or a compressed rule file that unpacks to more than this' -r
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l sid -d 'Only the rule with this sid; repeat for several' -r
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l buffer -d 'Scan files as this buffer, such as http.uri, with its transforms, and key the rules to it' -r -f
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l stream-memory-cap -d 'Limit each stream\'s matcher to this memory; the rules with no room are reported as capped' -r
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l work-cap -d 'Limit the steps per byte; the rules that would take more are reported as capped' -r
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l why-not -d 'For each rule that is no candidate, show how close it came and what stopped it'
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l ignore-headers -d 'Report candidates whatever their protocol, addresses and ports'
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l lines -d 'Scan each line of a text as a buffer of its own'
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l raw -d 'Scan the bytes of each input as they are, even if it is a capture or compressed'
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l every-end -d 'Report a signature at every position where it ends, and not just once'
complete -c dmog -n "__fish_dmog_using_subcommand scan" -l json -d 'Print one JSON object for each candidate, on a line of its own'
complete -c dmog -n "__fish_dmog_using_subcommand scan" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c dmog -n "__fish_dmog_using_subcommand check" -l dialect -d 'Whose reading of the rule language applies' -r -f -a "auto\t'Detect it for each file'
suricata\t''
snort2\t''
snort3\t''"
complete -c dmog -n "__fish_dmog_using_subcommand check" -l var -d 'Set a variable of the headers or of an include\'s path, as in HOME_NET=10.0.0.0/8' -r -f
complete -c dmog -n "__fish_dmog_using_subcommand check" -l max-unpacked -d 'Refuse an archive or a compressed rule file that unpacks to more than this' -r
complete -c dmog -n "__fish_dmog_using_subcommand check" -l supply -d 'A buffer that the host scans, such as payload or http.uri; repeat for each [default: all]' -r
complete -c dmog -n "__fish_dmog_using_subcommand check" -l allow -d 'Leave out the warnings with this code, such as weak-trigger; repeat for each' -r -f -a "not-a-rule\t''
bad-header\t''
unclosed-rule\t''
bad-option\t''
bad-string\t''
bad-character\t''
bad-hex\t''
bad-value\t''
bad-pcre\t''
no-content\t''
missing-sid\t''
wrong-dialect\t''
bad-include\t''
packed-file\t''
limit\t''
skipped-text\t''
bad-layout\t''
bad-encoding\t''
missing-semicolon\t''
unknown-action\t''
unknown-protocol\t''
invalid-address\t''
invalid-port\t''
invalid-value\t''
invalid-pcre\t''
repeated-option\t''
conflicting-options\t''
empty-buffer\t''
cannot-match\t''
unreadable-file\t''
no-rules\t''
unknown-code\t''
unknown-variable\t''
unfiltered\t''
weak-trigger\t''
duplicate-sid\t''
unknown-keyword\t''
foreign-syntax\t''
ambiguous-dialect\t''
hosts-differ\t''
bad-window\t''
non-ascii\t''"
complete -c dmog -n "__fish_dmog_using_subcommand check" -l format -d 'How to print the diagnostics' -r -f -a "full\t'With the line of the rule, and advice'
short\t'One line each, as file:line:column: for editors'
json\t'One JSON object'
sarif\t'SARIF 2.1.0, for code scanning'"
complete -c dmog -n "__fish_dmog_using_subcommand check" -l deny-warnings -d 'Exit with 1 on a warning too'
complete -c dmog -n "__fish_dmog_using_subcommand check" -l deny-refused -d 'Exit with 1 on a warning that the host would refuse or skip a rule'
complete -c dmog -n "__fish_dmog_using_subcommand check" -l json -d 'The same as --format json'
complete -c dmog -n "__fish_dmog_using_subcommand check" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l dialect -d 'Whose reading of the rule language applies' -r -f -a "auto\t'Detect it for each file'
suricata\t''
snort2\t''
snort3\t''"
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l var -d 'Set a variable of the headers or of an include\'s path, as in HOME_NET=10.0.0.0/8' -r -f
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l max-unpacked -d 'Refuse an archive or a compressed rule file that unpacks to more than this' -r
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l supply -d 'A buffer that the host scans, such as payload or http.uri; repeat for each [default: all]' -r
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l sid -d 'Only the rule with this sid; repeat for several' -r
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l snapshot -d 'Compare with this file instead of printing, show what differs, and exit with 1 if anything does' -r -F
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l transaction -d 'Also show the lengths and the other buffers that a scan of a whole transaction checks'
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l json -d 'Print one JSON object for each rule, on a line of its own'
complete -c dmog -n "__fish_dmog_using_subcommand explain" -l update -d 'Accept the differences: write the snapshot, in the order of the sids'
complete -c dmog -n "__fish_dmog_using_subcommand explain" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c dmog -n "__fish_dmog_using_subcommand stats" -l dialect -d 'Whose reading of the rule language applies' -r -f -a "auto\t'Detect it for each file'
suricata\t''
snort2\t''
snort3\t''"
complete -c dmog -n "__fish_dmog_using_subcommand stats" -l var -d 'Set a variable of the headers or of an include\'s path, as in HOME_NET=10.0.0.0/8' -r -f
complete -c dmog -n "__fish_dmog_using_subcommand stats" -l max-unpacked -d 'Refuse an archive or a compressed rule file that unpacks to more than this' -r
complete -c dmog -n "__fish_dmog_using_subcommand stats" -l supply -d 'A buffer that the host scans, such as payload or http.uri; repeat for each [default: all]' -r
complete -c dmog -n "__fish_dmog_using_subcommand stats" -l orientation -d 'How the online matcher divides its work; the reports are the same under each' -r -f -a "auto\t'Whichever has the lower bound on the cost of a byte'
degeneracy\t''
threshold\t''"
complete -c dmog -n "__fish_dmog_using_subcommand stats" -l json -d 'Print one JSON object'
complete -c dmog -n "__fish_dmog_using_subcommand stats" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c dmog -n "__fish_dmog_using_subcommand help; and not __fish_seen_subcommand_from scan check explain stats help" -f -a "scan" -d 'Report the rules that may match in captures, files or standard input'
complete -c dmog -n "__fish_dmog_using_subcommand help; and not __fish_seen_subcommand_from scan check explain stats help" -f -a "check" -d 'Find the errors in rules, and warn of those that filter poorly'
complete -c dmog -n "__fish_dmog_using_subcommand help; and not __fish_seen_subcommand_from scan check explain stats help" -f -a "explain" -d 'Show what each rule compiled to and why, as text fit for snapshots'
complete -c dmog -n "__fish_dmog_using_subcommand help; and not __fish_seen_subcommand_from scan check explain stats help" -f -a "stats" -d 'Show the size of each buffer\'s rules, the plan for scanning it, and the rules that cost most'
complete -c dmog -n "__fish_dmog_using_subcommand help; and not __fish_seen_subcommand_from scan check explain stats help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
