# The entry for the MiniZinc Challenge. From the project's root:
#   docker build -f ci/entries/Dockerfile --build-arg CHALLENGE_IMAGE=<the organisers' image> .
ARG CHALLENGE_IMAGE=minizinc/minizinc:2.9.7

FROM rust:1-bookworm AS build
COPY Cargo.toml Cargo.lock README.md /source/
COPY src /source/src
COPY mznlib /source/mznlib
COPY ci /source/ci
RUN cargo install --locked --path /source --root /opt/fcsp

FROM ${CHALLENGE_IMAGE}
COPY --from=build /opt/fcsp/bin/fzn-fcsp /usr/local/bin/
COPY ci/entries/minizinc.sh /tmp/
RUN rm -f "$HOME/.minizinc/Preferences.json" && sh /tmp/minizinc.sh /usr/local/bin/fzn-fcsp
