#!/bin/sh
# Usage: night.sh INPUT NAME. It prints nothing on a good night.
output="out/$2"
reuse=""
if [ -d out/latest ] && [ "$(readlink out/latest)" != "$2" ]; then
    reuse="--reuse out/latest"
fi
pipeline run --input "$1" --output "$output" $reuse --deadline "samples(450, 480, 510)" \
    --keep owner --keep site --max-runtime 5h --strict --quiet
code=$?
if [ $code = 0 ] || [ $code = 3 ]; then
    ln -sfn "$2" out/latest
fi
if [ $code != 0 ]; then
    echo "The plans of $2 need attention: exit code $code"
    pipeline show "$output" --json
fi
exit $code
