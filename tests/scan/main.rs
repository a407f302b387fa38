//! `dmog scan`, run as a program on captures and files that the tests build.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;
mod craft;
mod messages;
mod run;

mod caps;
mod corpus;
mod damage;
mod files;
mod formats;
mod fragments;
mod headers;
mod http;
mod layers;
mod names;
mod process;
mod sample;
mod tcp;
mod why_not;
