#!/usr/bin/env bash
# Installs the compiler and the libraries of packages.txt under FOLDER, unless they are there, and
# prints their prefix. It needs no root.
#   deploy/conda/install.sh FOLDER
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
folder=$(realpath -m "$1")
inside=.pixi/envs/default # Where pixi puts them. The other tools can put them anywhere.
prefix=$folder/$inside

# The stamp is written last, so what was interrupted is done again.
wanted=$(cat "$here"/{packages.txt,package-lock.json} | cksum)
if [[ $(cat "$folder/installed" 2>/dev/null) == "$wanted" ]]; then
  echo "$prefix"
  exit
fi

if [[ $folder == *[[:space:]]* ]]; then
  echo "conda-forge's compiler does not work in a folder with a space in its path: $folder" >&2
  echo "Move the source, or set NEUROMOD_BUILD to another folder." >&2
  exit 1
fi
tool=$(type -P pixi || type -P micromamba || type -P mamba || type -P conda || true)
if [[ -z $tool ]]; then
  echo "This needs one of pixi, micromamba, mamba and conda on the PATH. None of them needs root." >&2
  echo "On a cluster, try 'module load miniforge' or 'module avail conda'." >&2
  echo "Elsewhere, install pixi or micromamba as its own documentation says." >&2
  exit 1
fi

create() { # FOLDER PACKAGE...
  mkdir -p "$1"
  if [[ ${tool##*/} == pixi ]]; then
    "$tool" init --channel conda-forge "$1"
    "$tool" add --manifest-path "$1/pixi.toml" "${@:2}"
  else
    "$tool" create --yes --prefix "$1/$inside" --override-channels --channel conda-forge "${@:2}"
  fi >&2
}

arch=$(uname -m)
[[ $arch == x86_64 ]] || unused='|xbyak' # It makes machine code for x86 alone.
mapfile -t packages < <(sed -E "/^(#|\$${unused:-})/d; s/ARCH/${arch#x86_}/" "$here/packages.txt")
echo "Installing a compiler and the libraries from conda-forge with ${tool##*/}, in $folder" >&2
rm -rf "$folder"
create "$folder" "${packages[@]}"

# conda-forge has no Vega, so npm installs it. Node.js stands apart, since it needs another SQLite.
create "$folder/node" nodejs=26.10.0
mkdir -p "$prefix/share/vega"
cp "$here"/package{,-lock}.json "$prefix/share/vega"
PATH=$folder/node/$inside/bin:$PATH npm ci --prefix "$prefix/share/vega" --ignore-scripts \
  --no-audit --no-fund --loglevel=error >&2
rm -rf "$folder/node"
echo "$wanted" >"$folder/installed"
echo "$prefix"
