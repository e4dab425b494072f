# The entry for the MiniZinc Challenge. From the project's root:
#   docker build -f ci/entries/Dockerfile .
ARG CHALLENGE_IMAGE=minizinc/mznc2026:latest

FROM rust:1-bookworm AS build
COPY . /source
RUN cargo install --locked --path /source --root /opt/fcsp

FROM ${CHALLENGE_IMAGE}
COPY --from=build /opt/fcsp/bin/fzn-fcsp /usr/local/bin/
COPY ci/entries/minizinc.sh /tmp/
RUN rm -f "$HOME/.minizinc/Preferences.json" && sh /tmp/minizinc.sh /usr/local/bin/fzn-fcsp
