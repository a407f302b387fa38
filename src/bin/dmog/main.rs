//! The `dmog` command.

fn main() {}
