package session

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/client/clientenv"
)

const promptMark = "(acre) "

// Shell returns the command line of the user's shell, with a mark in its prompt, and the variables that it needs beside the session's.
// A shell's start-up files may set DOCKER_HOST, a proxy or the PATH, so the session's variables are set again after them.
func (s *Session) Shell() (args []string, variables []clientenv.Variable, err error) {
	program := cmp.Or(s.config.Getenv("SHELL"), "/bin/sh")
	if runtime.GOOS == "windows" && s.config.Getenv("SHELL") == "" {
		return []string{"powershell", "-NoLogo", "-NoExit", "-Command", `$usersPrompt = $function:prompt; function prompt { '` + promptMark + `' + (& $usersPrompt) }`}, nil, nil
	}
	startUp := filepath.Join(s.Dir, "start-up")
	const mark = `PS1="` + promptMark + `$PS1"` + "\n"
	var script string
	switch strings.TrimSuffix(filepath.Base(program), ".exe") {
	case "bash":
		args, script = []string{program, "--rcfile", startUp}, "[ ! -r ~/.bashrc ] || . ~/.bashrc\n"+s.again("sh")+mark
	case "zsh":
		// zsh reads its files from one folder, which .zshenv may change.
		startUp, args = filepath.Join(s.Dir, ".zshrc"), []string{program}
		variables = []clientenv.Variable{{Name: "ZDOTDIR", Value: s.Dir}}
		script = "ZDOTDIR=$acre_users_zdotdir\n[ ! -r $ZDOTDIR/.zshrc ] || . $ZDOTDIR/.zshrc\n" + s.again("sh") + mark
		err = os.WriteFile(filepath.Join(s.Dir, ".zshenv"), []byte("ZDOTDIR="+shell.Quote(cmp.Or(s.config.Getenv("ZDOTDIR"), s.config.Getenv("HOME")))+
			"\n[ ! -r $ZDOTDIR/.zshenv ] || . $ZDOTDIR/.zshenv\nacre_users_zdotdir=$ZDOTDIR\nZDOTDIR="+shell.Quote(s.Dir)+"\n"), 0o600)
	case "fish":
		args, variables = []string{program, "--init-command", `source "$ACRE_START_UP"`}, []clientenv.Variable{{Name: "ACRE_START_UP", Value: startUp}}
		script = s.again("fish") + "functions --copy fish_prompt acre_users_prompt\nfunction fish_prompt; echo -n '" + promptMark + "'; acre_users_prompt; end\n"
	default:
		args, variables = []string{program}, []clientenv.Variable{{Name: "ENV", Value: startUp}}
		users := shell.Quote(s.config.Getenv("ENV"))
		script = "[ ! -r " + users + " ] || . " + users + "\n" + s.again("sh") + mark
	}
	return args, variables, cmp.Or(err, os.WriteFile(startUp, []byte(script), 0o600))
}

// again returns a script that sets the session's variables, and keeps what start-up files have added to the PATH.
func (s *Session) again(format string) string {
	var variables []clientenv.Variable
	var path string
	for _, variable := range s.Variables {
		if variable.Name == "PATH" {
			path = filepath.SplitList(variable.Value)[0]
		} else {
			variables = append(variables, variable)
		}
	}
	script, _ := clientenv.Format(format, append(variables, clientenv.Variable{Name: "ACRE_HELPERS", Value: path})) // the format is known
	if format == "fish" {
		return script + "set -gx PATH $ACRE_HELPERS $PATH; set -e ACRE_HELPERS\n"
	}
	return script + `export PATH="$ACRE_HELPERS:$PATH"; unset ACRE_HELPERS` + "\n"
}
