# For XCSP Launcher. From the root of a clone: xcsp install --config ci/entries/fzn-fcsp.xsc.yaml
name: fzn-fcsp
id: org.fzn-fcsp.fcsp
description: A clause-learning constraint solver that eliminates functionally defined variables
# The launcher clones this. It fails on a `path`.
git: .
language: rust
system: all
tags: [cp, cop, integer]
build:
  mode: manual
  default_steps:
    - cmd: cargo build --release --locked
command:
  template: "{{executable}} {{instance}} {{options}}"
  options:
    time: "--time-limit={{value}}s"
    seed: "--random-seed={{value}}"
    all_solutions: "--all-solutions"
    number_of_solutions: "--num-solutions={{value}}"
    print_intermediate_assignment: "--all-solutions"
versions:
  - version: "0.2.0"
    alias: [latest]
    git_tag: main
    executable: target/release/fzn-fcsp
