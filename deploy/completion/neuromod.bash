# shellcheck shell=bash
# Completion for neuromod and its sister programs. Commands, flags, presets and spec keys are all
# read from the program that is being completed.

# Adds those of the given words that start with what has been typed.
_neuromod_offer() {
  local word
  for word; do [[ $word == "$current"* ]] && COMPREPLY+=("$word"); done
}

# Adds files (-f) or folders (-d), with any further options of compgen.
_neuromod_paths() {
  compopt -o filenames 2>/dev/null
  mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@" -- "$current")
}

# Completes a value, by the name that the help gives it.
_neuromod_value() {
  local words
  case $1 in
    FILE* | NETWORKS) _neuromod_paths -f ;;
    DIR) _neuromod_paths -d ;;
    SPEC | NAME)
      local list=presets
      [[ ${COMP_WORDS[1]} != brains ]] || list=brains
      mapfile -t words < <("$program" "$list" 2>/dev/null | awk 'NR > 1 { print $1 }')
      _neuromod_offer "${words[@]}"
      [[ $1 == NAME ]] || _neuromod_paths -f -X '!*.toml' -o plusdirs
      ;;
    KEY=VALUE)
      mapfile -t words < <("$program" presets --keys 2>/dev/null | awk -F '`' '
        /^#+ `\[/ { table = substr($2, 2, length($2) - 2) "." }
        /^\| `/ { print table $2 "=" }')
      compopt -o nospace 2>/dev/null
      _neuromod_offer "${words[@]}"
      ;;
    *'|'*)
      IFS='|' read -ra words <<<"$1"
      _neuromod_offer "${words[@]}"
      ;;
  esac
}

# Prints "SECTION NAME VALUE" for each entry in a command's help. A switch has no VALUE.
_neuromod_entries() {
  "$program" "$@" --help 2>/dev/null | awk '
    /^[A-Z][a-z]+:$/ { section = $1 }
    /^  [^ ]/ {
      split(substr($0, 1, 32), word, " ")
      sub(/^-.,/, "", $1)
      print section, $1, (word[2] == "" || $2 ~ /^\[/ ? "" : $2)
    }'
}

_neuromod() {
  local program=${1/#\~\//$HOME/} current=$2 section name value word
  local -a commands=() positionals=() typed=("${COMP_WORDS[@]:1:COMP_CWORD-1}")
  local -A flags=()
  COMPREPLY=()
  # Bash splits words at = and :, and gives the last piece as the current word.
  [[ ${COMP_WORDS[COMP_CWORD]} == [=:] ]] && typed+=("${COMP_WORDS[COMP_CWORD]}")

  local -a command=()
  [[ ${program##*/} == neuromod && ${typed[0]-} == [a-z]* ]] && command=("${typed[0]}")
  while read -r section name value; do
    case $section in
      Commands:) commands+=("$name") ;;
      Positionals:) positionals+=("$name") ;;
      Options:) flags[$name]=$value ;;
    esac
  done < <(_neuromod_entries "${command[@]}")

  # What the next word is: the value of a flag, the rest of a word that was split, or a positional.
  local expected='' position=0
  for word in "${typed[@]:${#command[@]}}"; do
    if [[ $word == [=:] ]]; then
      expected=${expected:-rest}
    elif [[ -n $expected ]]; then
      expected=
    elif [[ $word == -* ]]; then
      expected=${flags[$word]-}
    else
      ((++position))
    fi
  done

  if [[ -n $expected ]]; then
    _neuromod_value "$expected"
  elif [[ $current == -* ]]; then
    _neuromod_offer "${!flags[@]}"
  elif ((${#commands[@]})); then
    _neuromod_offer "${commands[@]}"
  elif ((position < ${#positionals[@]})); then
    _neuromod_value "${positionals[position]}"
  else
    _neuromod_offer "${!flags[@]}"
  fi
  return 0
}

complete -F _neuromod neuromod neuromod-server neuromod-worker neuromod-slurm
