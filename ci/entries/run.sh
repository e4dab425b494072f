#!/bin/sh
# What the XCSP3 competition's runner calls. The solver replaces this shell, so signals reach it.
if [ $# -ne 5 ]; then
    echo "usage: $0 BENCHNAME RANDOMSEED TIMELIMIT MEMLIMIT NBCORE" >&2
    exit 2
fi
exec "$(dirname "$0")/fzn-fcsp" -r "$2" -t "$3s" --memory-limit "$4" -p "$5" -- "$1"
