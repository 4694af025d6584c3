#!/usr/bin/env bash
# Builds the faster openEMS for this processor, on Debian 12 with libopenems-dev installed.
#
#     apt-get source openems
#     benchmarks/fast_openems/build.sh openems-0.0.35*/openEMS ~/fast-openems
#     export OPENEMS_INSTALL_PATH=~/fast-openems
set -euo pipefail
mkdir -p "$2"
g++ -std=c++17 -O3 -march=native -mprefer-vector-width=512 -fno-access-control -w \
    -I"$1" -I"$1/FDTD" -I/usr/include/CSXCAD "$(dirname "$0")/main.cpp" \
    -lopenEMS -lCSXCAD -o "$2/openEMS"
