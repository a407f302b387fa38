//! Generates the man page and the completions in `dist/`, and fails when they are stale.

use std::path::Path;
use std::{env, fs, io};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::Cli;

type Section = fn(&Man, &mut dyn io::Write) -> io::Result<()>;

/// The roff of a section, without the preamble that each one repeats.
fn roff(man: &Man, section: Section) -> String {
    let mut bytes = Vec::new();
    section(man, &mut bytes).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    text.split_inclusive('\n').filter(|line| !line.contains(".ds Aq")).collect()
}

/// One page, with a section for each command.
fn man_page() -> Vec<u8> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let man = Man::new(cli.clone()).title("DMOG").source("libdmog");
    let mut title = Vec::new();
    man.render_title(&mut title).unwrap();
    let mut page = String::from_utf8(title).unwrap();
    page += &roff(&man, Man::render_name_section);
    page += &roff(&man, Man::render_synopsis_section);
    page += &roff(&man, Man::render_options_section);
    let parts: [Section; 3] = [
        Man::render_synopsis_section,
        Man::render_description_section,
        Man::render_options_section,
    ];
    for command in cli.get_subcommands() {
        page += &format!(".SH \"DMOG {}\"\n", command.get_name().to_uppercase());
        for part in parts {
            let text = roff(&Man::new(command.clone()), part);
            page += &text.replace(".SH SYNOPSIS\n", "").replace(".SH DESCRIPTION", ".PP");
        }
    }
    let (top, commands) = page.split_at(page.find(".SH \"DMOG").unwrap());
    format!("{top}{}", commands.replace(".SH OPTIONS\n", "")).into()
}

fn completions(shell: Shell) -> Vec<u8> {
    // The generator splits the words of `compgen` on purpose.
    let preamble =
        if shell == Shell::Bash { "# shellcheck shell=bash disable=SC2207\n" } else { "" };
    let mut script = Vec::from(preamble);
    clap_complete::generate(shell, &mut Cli::command(), "dmog", &mut script);
    script
}

#[test]
fn is_current() {
    for (name, generated) in [
        ("dist/dmog.1", man_page()),
        ("dist/completions/dmog.bash", completions(Shell::Bash)),
        ("dist/completions/_dmog", completions(Shell::Zsh)),
        ("dist/completions/dmog.fish", completions(Shell::Fish)),
    ] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        if env::var_os("DMOG_UPDATE_DIST").is_some() {
            fs::write(&path, &generated).unwrap();
        }
        let current = fs::read(&path).unwrap() == generated;
        assert!(current, "{name} is stale: run `DMOG_UPDATE_DIST=1 cargo test --bin dmog dist`");
    }
}
