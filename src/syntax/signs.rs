//! Tells the dialect of a rule and of a file from the signs in their text.
//!
//! The same text can mean different things to different hosts, and one rule seldom shows whose it is.
//! So each rule votes for the hosts whose syntax has all that it uses, and the file gets those with
//! the most votes.

use super::comments;
use super::dialect::Hosts;
use super::keywords::Role;
use super::reader::{RuleReader, Statement, Syntax};
use super::regex::Regex;
use super::text::{joined, negation, quoted};

/// The hosts that accept the most rules of a file.
pub(crate) fn of_file(text: &[u8]) -> Hosts {
    // A comment is no sign of Snort 3: the other hosts complain of it, and go on to load the rest.
    let uncommented = comments::remove(text, Hosts::ALL);
    let mut votes = [0_usize; 3];
    let mut reader = RuleReader::new(&uncommented, Hosts::ALL);
    while let Some(statement) = reader.next() {
        let Statement::Rule(rule) = statement else { continue };
        let hosts = with_habits(&rule, of_rule(&rule));
        for (votes, host) in votes.iter_mut().zip(Hosts::EACH) {
            *votes += usize::from(hosts.may_be(host));
        }
    }
    let most = votes.into_iter().max();
    let winners = votes.into_iter().zip(Hosts::EACH).filter(|&(votes, _)| Some(votes) == most);
    winners.fold(Hosts::NONE, |hosts, (_, host)| hosts | host)
}

/// The hosts whose syntax has all that a rule uses. There may be none.
pub(crate) fn of_rule(rule: &Syntax<'_, '_>) -> Hosts {
    let mut hosts = rule.header.hosts();
    let mut has_content = false;
    for option in rule.options {
        let Some(keyword) = option.keyword else { continue };
        hosts = hosts & keyword.hosts;
        match keyword.role {
            Role::Content | Role::UriContent | Role::HashedContent => {
                has_content = true;
                let modifiers = quoted(negation(option.value).1).map(|(_, after)| after);
                if modifiers.is_some_and(|it| it.trim_ascii_start().starts_with(b",")) {
                    hosts = hosts & Hosts::SNORT3;
                }
            }
            Role::BufferModifier if !has_content || !option.value.is_empty() => {
                hosts = hosts & Hosts::SNORT3;
            }
            Role::Pcre => {
                let regex = Regex::parse(option, Hosts::ALL);
                hosts = hosts & regex.map_or(hosts, |it| it.hosts & it.spelt_for);
            }
            _ => {}
        }
    }
    hosts
}

/// Narrows `hosts` by what is legal in several dialects but makes sense in only some.
fn with_habits(rule: &Syntax<'_, '_>, hosts: Hosts) -> Hosts {
    if joined(rule.text).contains(&b'\n') {
        return hosts.narrowed(Hosts::SNORT3);
    }
    // As a sticky buffer, `http_uri` would be pointless with nothing after it to test.
    let mut unused = false;
    for role in rule.options.iter().filter_map(|option| option.role()) {
        match role {
            Role::BufferModifier | Role::Sticky if unused => break,
            Role::BufferModifier => unused = true,
            Role::Message | Role::Sid | Role::Gid | Role::Metadata | Role::Packet => {}
            _ => unused = false,
        }
    }
    if unused { hosts.narrowed(Hosts::CLASSIC) } else { hosts }
}
