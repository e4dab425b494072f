#!/bin/sh
# Registers a binary with MiniZinc and makes it the default solver, as the MiniZinc Challenge asks.
set -eu
binary=${1:?usage: $0 PATH/TO/fzn-fcsp}
preferences=$HOME/.minizinc/Preferences.json
if [ -e "$preferences" ]; then
    echo "$preferences exists already, and is left alone" >&2
    exit 1
fi
"$binary" register
echo '{"tagDefaults": [["", "org.fzn-fcsp.fcsp"]]}' > "$preferences"
