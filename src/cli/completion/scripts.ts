/**
 * The scripts know no command. At each Tab they pass the line so far to `eped __complete`, which
 * prints "files", "folders" or "words", and then each word with a tab and its description.
 */
export const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `# eped's completion for bash. In ~/.bashrc: source <(eped completion bash)
_eped() {
  local kind word
  COMPREPLY=()
  {
    read -r kind
    case $kind in
      files) compopt -o default ;;
      folders) compopt -o dirnames ;;
    esac
    while IFS=$'\\t' read -r word _; do
      # Inside an open quote, the word goes in as it is.
      [[ \${COMP_WORDS[COMP_CWORD]} == [\\"\\']* ]] || printf -v word %q "$word"
      COMPREPLY+=("$word")
    done
  } < <("\${1/#\\~/$HOME}" __complete "\${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null)
}
complete -F _eped eped`,

  zsh: `#compdef eped
# eped's completion for zsh. In ~/.zshrc, after compinit: source <(eped completion zsh)
_eped() {
  local -a lines choices
  local line
  lines=("\${(@f)$(\${~words[1]} __complete "\${(j: :)words[1,CURRENT-1]} \${QIPREFIX}$PREFIX" 2>/dev/null)}")
  case $lines[1] in
    files) compset -P '--*='; _files ;;
    folders) compset -P '--*='; _files -/ ;;
    words)
      for line in "\${(@)lines[2,-1]}"; do
        line=\${\${line//\\\\/\\\\\\\\}//:/\\\\:}
        choices+=("\${\${line%$'\\t'}/$'\\t'/:}")
      done
      _describe eped choices ;;
  esac
}
if [[ $funcstack[1] == _eped ]]; then _eped "$@"; else compdef _eped eped; fi`,

  fish: `# eped's completion for fish: eped completion fish > ~/.config/fish/completions/eped.fish
function __eped_complete
    set -l program (commandline -opc)[1]
    set -l lines ($program __complete (commandline -pc | string collect) 2>/dev/null)
    switch "$lines[1]"
        case files
            __fish_complete_path (commandline -ct)
        case folders
            __fish_complete_directories (commandline -ct)
        case words
            string join \\n -- $lines[2..]
    end
end
complete -c eped -f -a '(__eped_complete)'`,
};
